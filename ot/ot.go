// Package ot is oblivious transfer between two parties over a byte stream, and
// the products and 1-out-of-n transfers that are built on it.
//
// One party calls [NewSender] and the other [NewReceiver]. After that both make
// the same calls in the same order, with the same public arguments. In every
// call the receiver writes first, the ends take turns, and neither reads past
// its own messages, so the stream may be unbuffered and may carry other
// traffic between calls. It must be authenticated. After an error the caller
// should close it, because the peer may be waiting.
//
// The transfers are SoftSpokenOT (Roy, 2022) with its checks against an active
// party. The products are Gilboa's (1999): they hide each party's factors, but
// a cheating sender can make them any function of the receiver's bits, except
// in [Sender.MultiplyWideChecked]. docs/ot.md has the constructions and the bytes
// on the wire.
package ot

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"

	"github.com/biprime/biprime/ot/internal/kernel"
)

// ErrCheat is wrapped by every error that proves that the peer deviated from
// the protocol. Errors of the stream do not wrap it.
var ErrCheat = errors.New("the peer cheated in oblivious transfer")

type block = kernel.Block

// A Sender is the end that offers both messages of each transfer. It serves one
// goroutine at a time; [Sender.Fork] makes more.
type Sender struct{ end }

// A Receiver is the end that chooses one message of each transfer. It serves
// one goroutine at a time; [Receiver.Fork] makes more.
type Receiver struct{ end }

// NewSender runs the base OTs and the punctured PRFs with the peer's
// [NewReceiver]. Both give the same session, which names this pair in this run.
func NewSender(rw io.ReadWriter, session []byte) (*Sender, error) {
	var delta, choices block
	defer clear(delta[:])
	defer clear(choices[:])
	fillRandom(delta[:])
	for i := range delta {
		choices[i] = ^delta[i] // a tree is punctured where its OTs did not choose
	}
	base, err := receiveBase(rw, session, &choices)
	if err != nil {
		return nil, err
	}
	return newSender(rw, base, &delta)
}

// newSender takes over base, for the forest that may be grown later.
func newSender(r io.Reader, base *baseChosen, delta *block) (*Sender, error) {
	k := newKeys(base.transcript, &thriftyForest{chosen: base}, delta)
	message := make([]byte, quick.forestBytes())
	err := receive(r, "the punctured PRFs", message)
	if err == nil {
		var sound bool
		k.quick, sound = growPuncturedForest(quick, message, base, delta)
		err = k.judge(sound, errForest)
	}
	if err != nil {
		k.wipe()
		return nil, err
	}
	return &Sender{end{keys: k, field: quick}}, nil
}

// NewReceiver is the peer of [NewSender]. It writes first and last.
func NewReceiver(rw io.ReadWriter, session []byte) (*Receiver, error) {
	base, err := sendBase(rw, session)
	if err != nil {
		return nil, err
	}
	return newReceiver(rw, base)
}

func newReceiver(w io.Writer, base *baseOffered) (*Receiver, error) {
	k := newKeys(base.transcript, &thriftyForest{offered: base}, &block{})
	var message []byte
	k.quick, message = growForest(quick, base)
	if err := send(w, "the punctured PRFs", message); err != nil {
		k.wipe()
		return nil, err
	}
	return &Receiver{end{keys: k, field: quick}}, nil
}

// Fork returns a sender with the same keys and transfers of its own, for
// another goroutine and stream. The nth fork made from one [NewSender], through
// whichever parent, pairs with the peer's nth. Once a consistency check has
// failed on one fork, all of them refuse to work.
func (s *Sender) Fork() *Sender { return &Sender{s.fork()} }

// Fork is the peer of [Sender.Fork].
func (r *Receiver) Fork() *Receiver { return &Receiver{r.fork()} }

// Transfers counts the 1-out-of-2 OTs that this fork has delivered, without padding.
func (s *Sender) Transfers() uint64 { return s.transfers.Load() }

// Transfers counts the 1-out-of-2 OTs that this fork has delivered, without padding.
func (r *Receiver) Transfers() uint64 { return r.transfers.Load() }

// Wipe erases the keys that s shares with its forks, as soon as the calls in
// progress have returned. It does not wait for them. Later calls fail.
func (s *Sender) Wipe() { s.keys.wipe() }

// Wipe is like [Sender.Wipe].
func (r *Receiver) Wipe() { r.keys.wipe() }

// Kernel names the inner loops that this processor runs, for reports of speed.
func Kernel() string { return kernel.Name() }

func cheat(what string) error { return fmt.Errorf("%w: %s", ErrCheat, what) }

func send(w io.Writer, what string, message []byte) error {
	if len(message) == 0 {
		return nil // on an unbuffered pipe it would wait for a read that never comes
	}
	if _, err := w.Write(message); err != nil {
		return fmt.Errorf("sending %s: %w", what, err)
	}
	return nil
}

func receive(r io.Reader, what string, message []byte) error {
	if _, err := io.ReadFull(r, message); err != nil {
		return fmt.Errorf("receiving %s: %w", what, err)
	}
	return nil
}

func fillRandom(secret []byte) {
	_, _ = rand.Read(secret) // documented never to fail
}

// bitOf returns bit i of b.
func bitOf(b *block, i int) byte { return b[i/8] >> (i % 8) & 1 }

// swapIf swaps a and b if bit is 1, in constant time.
func swapIf(bit byte, a, b []byte) {
	for i := range a {
		differ := (a[i] ^ b[i]) & -bit
		a[i] ^= differ
		b[i] ^= differ
	}
}
