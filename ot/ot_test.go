package ot

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"testing"

	"github.com/biprime/biprime/ot/internal/kernel"
)

// The sizes of the quick field, which every fork starts with.
const (
	fieldBits       = int(quick)
	trees           = 26
	correctionBytes = trees * columnBytes
)

var testSession = []byte("test session")

// A tap is one end of a stream. It records what is written to it, after
// rewrite has had the chance to change each byte.
type tap struct {
	io.ReadWriter
	rewrite func(offset int, b byte) byte
	written []byte
}

func (t *tap) Write(p []byte) (int, error) {
	start := len(t.written)
	t.written = append(t.written, p...)
	for i := start; t.rewrite != nil && i < len(t.written); i++ {
		t.written[i] = t.rewrite(i, t.written[i])
	}
	return t.ReadWriter.Write(t.written[start:])
}

// on runs side over the tap.
func (t *tap) on(side func(io.ReadWriter) error) func(io.ReadWriter) error {
	return func(rw io.ReadWriter) error {
		t.ReadWriter = rw
		return side(t)
	}
}

// flipping inverts the lowest bit of the bytes at offsets.
func flipping(offsets ...int) *tap {
	return &tap{rewrite: func(offset int, b byte) byte {
		for _, flipped := range offsets {
			if offset == flipped {
				b ^= 1
			}
		}
		return b
	}}
}

// overwriting sets n bytes, from start, to value.
func overwriting(start, n int, value byte) *tap {
	return &tap{rewrite: func(offset int, b byte) byte {
		if offset >= start && offset < start+n {
			return value
		}
		return b
	}}
}

// converse runs two sides over an unbuffered pipe. Each hangs up when it returns.
func converse(sender, receiver func(io.ReadWriter) error) (senderErr, receiverErr error) {
	near, far := net.Pipe()
	var wg sync.WaitGroup
	wg.Go(func() { senderErr = errors.Join(sender(near), near.Close()) })
	receiverErr = errors.Join(receiver(far), far.Close())
	wg.Wait()
	return senderErr, receiverErr
}

func mustConverse(t testing.TB, sender, receiver func(io.ReadWriter) error) {
	t.Helper()
	if senderErr, receiverErr := converse(sender, receiver); senderErr != nil || receiverErr != nil {
		t.Fatalf("sender: %v; receiver: %v", senderErr, receiverErr)
	}
}

// A pair is both ends, with each call ready to be given a stream.
type pair struct {
	sender   *Sender
	receiver *Receiver
}

func (p *pair) newSender(rw io.ReadWriter) (err error) {
	p.sender, err = NewSender(rw, testSession)
	return err
}

func (p *pair) newReceiver(rw io.ReadWriter) (err error) {
	p.receiver, err = NewReceiver(rw, testSession)
	return err
}

// newPair skips the base OTs, which are slow and have tests of their own.
func newPair(t testing.TB) *pair {
	t.Helper()
	var delta block
	fillRandom(delta[:])
	offered, chosen := idealBase(&delta)
	var stream bytes.Buffer
	receiver, sendErr := newReceiver(&stream, offered)
	sender, receiveErr := newSender(&stream, chosen, &delta)
	if err := errors.Join(sendErr, receiveErr); err != nil {
		t.Fatal(err)
	}
	return &pair{sender, receiver}
}

func TestSetupThenProducts(t *testing.T) {
	p := new(pair)
	mustConverse(t, p.newSender, p.newReceiver)
	if err := p.small(Run{739, 100}).run(); err != nil {
		t.Error(err)
	}
}

func (p *pair) fork() *pair { return &pair{p.sender.Fork(), p.receiver.Fork()} }

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func randomValues(random *rand.Rand, runs []Run) []uint16 {
	var values []uint16
	for _, run := range runs {
		for range run.Count {
			values = append(values, uint16(random.IntN(int(run.Modulus))))
		}
	}
	return values
}

func reportPerOT(b *testing.B, p *pair) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(p.sender.Transfers()), "ns/OT")
	b.Log("kernels:", kernel.Name())
}
