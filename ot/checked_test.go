package ot

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/biprime/biprime/internal/drawtest"
	"github.com/biprime/biprime/internal/hashing"
)

func (p *pair) checkedWide(shape Wide, draw func() uint64) *wideProducts {
	c := p.wide(shape, draw)
	c.checked = true
	return c
}

func ones() uint64  { return math.MaxUint64 }
func zeros() uint64 { return 0 }

func TestCheckedProducts(t *testing.T) {
	p := newPair(t)
	for _, shape := range []Wide{{1, 1, 0}, {1, 1, 3}, {1, 64, 65}, {33, 1024, 2}, {135, 4300, 1}} {
		for _, draw := range []func() uint64{newRandom().Uint64, ones} {
			if err := p.checkedWide(shape, draw).run(); err != nil {
				t.Fatalf("%v: %v", shape, err)
			}
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		shape := Wide{RingWords: rapid.IntRange(1, 7).Draw(t, "words"), Count: rapid.IntRange(1, 3).Draw(t, "count")}
		shape.ReceiverBits = rapid.IntRange(1, 64*shape.RingWords).Draw(t, "bits")
		if err := p.fork().checkedWide(shape, func() uint64 { return rapid.Uint64().Draw(t, "word") }).run(); err != nil {
			t.Fatal(err)
		}
	})
}

func TestCheckedProductsOfSeveralShapes(t *testing.T) {
	p, shapes := newPair(t), wides{{3, 70, 2}, {1, 5, 0}, {9, 130, 1}, {2, 128, 3}}
	var each []*wideProducts
	var factors, shares [2][]uint64
	for _, shape := range shapes {
		c := p.wide(shape, newRandom().Uint64)
		for end := range factors {
			factors[end], shares[end] = append(factors[end], c.factors[end]...), append(shares[end], c.shares[end]...)
		}
		each = append(each, c)
	}
	mustConverse(t, func(rw io.ReadWriter) error { return p.sender.MultiplyWideChecked(rw, shapes, factors[0], shares[0]) },
		func(rw io.ReadWriter) error { return p.receiver.MultiplyWideChecked(rw, shapes, factors[1], shares[1]) })
	for _, c := range each {
		for end := range shares {
			shares[end] = shares[end][copy(c.shares[end], shares[end]):]
		}
		if err := c.addUp(); err != nil {
			t.Errorf("%v: %v", c.shape, err)
		}
	}
	factors[1][2*3+2] |= 1 << 2 // bit 130 of the third number
	if err := p.receiver.MultiplyWideChecked(new(bytes.Buffer), shapes, factors[1], slices.Clone(factors[1])); err == nil || !strings.Contains(err.Error(), "130 bits") {
		t.Errorf("with a factor that is too long: %v", err)
	}
}

// addingTopBit makes a sender of one product, in a ring of one word, offer 2^63
// more in some rows: it uses another factor for those bits.
func addingTopBit(c *wideProducts, rows ...int) *tap {
	rowBytes := 8
	if c.checked {
		rowBytes = 2 * 8 * (1 + challengeWords)
	}
	return &tap{rewrite: func(offset int, b byte) byte {
		if offset -= len(block{}); offset%rowBytes == 7 && slices.Contains(rows, offset/rowBytes) {
			b ^= 0x80
		}
		return b
	}}
}

// The attack that the check exists for. The product stays right just if the two
// bits are equal, and the receiver cannot tell that it was asked.
func TestWithoutTheCheckASenderTestsTheReceiversBits(t *testing.T) {
	for bits := range uint64(4) {
		c := newPair(t).wide(Wide{1, 8, 1}, zeros)
		c.factors[1][0] = bits << 3
		mustConverse(t, addingTopBit(c, 3, 4).on(c.send), c.receive)
		if right := c.addUp() == nil; right != (bits == 0 || bits == 3) {
			t.Errorf("with the bits %02b, the product is right: %v", bits, right)
		}
	}
}

// The two errors cancel in the sum of the rows half of the time. Without the
// spare words, every even χ would hide them.
func TestAnotherFactorForABitIsCaught(t *testing.T) {
	for try := range 48 {
		c := newPair(t).checkedWide(Wide{1, 8, 1}, zeros)
		c.factors[1][0], c.shares[1][0] = uint64(1+try%3)<<3, 7
		_, err := converse(addingTopBit(c, 3, 4).on(c.send), c.receive)
		if !errors.Is(err, ErrCheat) || c.shares[1][0] != 7 {
			t.Fatalf("got %v, and the share %d", err, c.shares[1][0])
		}
		var stream bytes.Buffer
		if err := c.fork().small(Run{3, 1}).receive(&stream); !errors.Is(err, ErrCheat) || stream.Len() != 0 {
			t.Fatalf("a later call: got %v after writing %d bytes", err, stream.Len())
		}
	}
}

// A sender that guesses every bit that it touches passes, but has changed nothing.
func TestARightGuessLeavesTheProductRight(t *testing.T) {
	c := newPair(t).checkedWide(Wide{1, 8, 1}, ones)
	c.factors[1][0] &^= 3 << 3
	mustConverse(t, addingTopBit(c, 3, 4).on(c.send), c.receive)
	if err := c.addUp(); err != nil {
		t.Error(err)
	}
}

func TestCheckCoversEveryRowAndTheResponse(t *testing.T) {
	shape := Wide{RingWords: 2, ReceiverBits: 66, Count: 2}
	c, sender := newPair(t).checkedWide(shape, ones), new(tap)
	mustConverse(t, sender.on(c.send), c.receive)
	end := len(sender.written)
	offsets := []int{end - 1, end - hashing.Size - 1, end - hashing.Size - 8*4 - 1} // the hash, and each u
	for offset := end - hashing.Size - 2*8*4 - 1; offset >= len(block{}); offset -= 8 * 23 {
		offsets = append(offsets, offset-7) // the low byte of a word, so that χ cannot shift it out
	}
	for _, offset := range offsets {
		c := newPair(t).checkedWide(shape, ones)
		if _, err := converse(flipping(offset).on(c.send), c.receive); !errors.Is(err, ErrCheat) {
			t.Errorf("byte %d of %d: got %v", offset, end, err)
		}
	}
}

// With factors of zero, u is â, and a pad that served twice would repeat.
func TestCheckedProductDraws(t *testing.T) {
	const numberBytes = 8 * (3 + challengeWords)
	var challenges, masks [][]byte
	p, seen := newPair(t), map[string]bool{}
	for range drawtest.Samples {
		c, sender, receiver := p.checkedWide(Wide{3, 2, 2}, zeros), new(tap), new(tap)
		mustConverse(t, sender.on(c.send), receiver.on(c.receive))
		challenges = append(challenges, receiver.written[correctionBytes+responseBytes:])
		reply := sender.written[len(block{}) : len(sender.written)-hashing.Size]
		masks = slices.AppendSeq(masks, slices.Chunk(reply[len(reply)-2*numberBytes:], numberBytes))
		for word := range slices.Chunk(reply, 8) {
			if seen[string(word)] {
				t.Fatalf("the word %x repeats", word)
			}
			seen[string(word)] = true
		}
	}
	drawtest.CheckBytes(t, "χ", 16, challenges)
	drawtest.CheckBytes(t, "â", numberBytes, masks)
}

// If a row's two numbers had the same pad, their difference would be a − â.
func TestCheckedPadsAreIndependent(t *testing.T) {
	p := newPair(t)
	var pads [][]byte
	mustConverse(t, func(rw io.ReadWriter) error {
		return p.sender.runWide(rw, wides{{2, 128, 1}}, make([]uint64, 2), make([]uint64, 2), func(b *batch) error {
			c := newCheckedProduct(b, wides{{2, 128, 1}}, make([]uint64, 2))
			for _, g := range c.groups {
				pads = slices.AppendSeq(pads, slices.Chunk(c.padsOf(g, 0, &block{}).Bytes(), 8))
			}
			return nil
		})
	}, func(rw io.ReadWriter) error {
		return p.receiver.runWide(rw, wides{{2, 128, 1}}, make([]uint64, 2), make([]uint64, 2), func(*batch) error { return nil })
	})
	drawtest.CheckBytes(t, "a pad", 8, pads)
}
