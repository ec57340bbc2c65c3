package ot

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// wideProducts is one call of MultiplyWide. Index 0 is the sender's.
type wideProducts struct {
	*pair
	shape           Wide
	checked         bool
	factors, shares [2][]uint64
}

// wide takes the words of the factors from draw.
func (p *pair) wide(shape Wide, draw func() uint64) *wideProducts {
	c := &wideProducts{pair: p, shape: shape}
	for i := range shape.Count * shape.RingWords {
		kept := min(64, max(0, shape.ReceiverBits-64*(i%shape.RingWords)))
		c.factors[0] = append(c.factors[0], draw())
		c.factors[1] = append(c.factors[1], draw()>>(64-kept))
	}
	// The shares start out dirty, as a reused buffer would be.
	c.shares = [2][]uint64{slices.Clone(c.factors[0]), slices.Clone(c.factors[0])}
	return c
}

func (c *wideProducts) send(rw io.ReadWriter) error {
	if c.checked {
		return c.sender.MultiplyWideChecked(rw, []Wide{c.shape}, c.factors[0], c.shares[0])
	}
	return c.sender.MultiplyWide(rw, c.shape, c.factors[0], c.shares[0])
}

func (c *wideProducts) receive(rw io.ReadWriter) error {
	if c.checked {
		return c.receiver.MultiplyWideChecked(rw, []Wide{c.shape}, c.factors[1], c.shares[1])
	}
	return c.receiver.MultiplyWide(rw, c.shape, c.factors[1], c.shares[1])
}

func (c *wideProducts) run() error {
	if err := errors.Join(converse(c.send, c.receive)); err != nil {
		return err
	}
	return c.addUp()
}

func (c *wideProducts) addUp() error {
	for i := range c.shape.Count {
		number := func(words []uint64) *big.Int {
			n := new(big.Int)
			for _, word := range slices.Backward(words[i*c.shape.RingWords:][:c.shape.RingWords]) {
				n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(word))
			}
			return n
		}
		rest := new(big.Int).Mul(number(c.factors[0]), number(c.factors[1]))
		rest.Sub(rest, number(c.shares[0])).Sub(rest, number(c.shares[1]))
		if rest.Sign() != 0 && rest.TrailingZeroBits() < uint(64*c.shape.RingWords) {
			return fmt.Errorf("the shares do not add up to product %d", i)
		}
	}
	return nil
}

func TestWideProducts(t *testing.T) {
	p := newPair(t)
	draws := map[string]func() uint64{
		"random": newRandom().Uint64,
		"ones":   func() uint64 { return math.MaxUint64 },
	}
	for _, shape := range []Wide{{1, 1, 0}, {1, 1, 3}, {1, 64, 64}, {3, 192, 2}, {32, 1024, 5}, {135, 4300, 1}} {
		for name, draw := range draws {
			before := p.receiver.Transfers()
			if err := p.wide(shape, draw).run(); err != nil {
				t.Fatalf("%v, %s: %v", shape, name, err)
			}
			if got, want := p.receiver.Transfers()-before, uint64(shape.Count*shape.ReceiverBits); got != want {
				t.Errorf("%v: counted %d transfers, want %d", shape, got, want)
			}
		}
	}
}

func TestWideProductsOfAnyShape(t *testing.T) {
	p := newPair(t)
	rapid.Check(t, func(t *rapid.T) {
		shape := Wide{RingWords: rapid.IntRange(1, 7).Draw(t, "words"), Count: rapid.IntRange(1, 3).Draw(t, "count")}
		shape.ReceiverBits = rapid.IntRange(1, 64*shape.RingWords).Draw(t, "bits")
		if err := p.fork().wide(shape, func() uint64 { return rapid.Uint64().Draw(t, "word") }).run(); err != nil {
			t.Fatal(err)
		}
	})
}

// With factors of zero, a pad that served twice would repeat in the reply.
func TestWideReplyIsShortAndNeverRepeats(t *testing.T) {
	c := newPair(t).wide(Wide{RingWords: 5, ReceiverBits: 130, Count: 2}, func() uint64 { return 0 })
	sender := new(tap)
	mustConverse(t, sender.on(c.send), c.receive)
	reply := sender.written[len(block{}):]
	if want := 2 * 8 * (64*5 + 64*4 + 2*3); len(reply) != want {
		t.Errorf("the reply has %d bytes, want %d", len(reply), want)
	}
	seen := map[string]bool{}
	for word := range slices.Chunk(reply, 8) {
		if seen[string(word)] {
			t.Fatalf("the word %x repeats", word)
		}
		seen[string(word)] = true
	}
}

func TestWideRefusesBadArguments(t *testing.T) {
	p := newPair(t)
	var stream bytes.Buffer
	for _, shape := range []Wide{{0, 1, 1}, {1025, 1, 1}, {2, 0, 1}, {2, 129, 1}, {2, 1, -1}, {2, 1, 2}, {2, 1, maxRows}} {
		wantRefusal(t, fmt.Sprint(shape), p.sender.MultiplyWide(&stream, shape, make([]uint64, 2), make([]uint64, 2)), &stream)
	}
	for _, factor := range [][]uint64{{1 << 10, 0}, {0, 1}} {
		wantRefusal(t, fmt.Sprint(factor), p.receiver.MultiplyWide(&stream, Wide{2, 10, 1}, factor, make([]uint64, 2)), &stream)
	}
}

func BenchmarkMultiplyWide(b *testing.B) {
	c := newPair(b).wide(Wide{RingWords: 32, ReceiverBits: 1024, Count: 96}, newRandom().Uint64)
	b.ReportAllocs()
	for b.Loop() {
		mustConverse(b, c.send, c.receive)
	}
	reportPerOT(b, c.pair)
}
