package ot

// The paper's distr_product: Gilboa's product in a ring of whole words. For bit
// i of the receiver's factor the sender offers a pad, or that pad plus 2^i times
// its own factor. The second goes on the wire under the OT's other pad. Words
// below i/64 would carry nothing, and are left out.

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// Wide is the shape of Count products in the ring of integers modulo
// 2^(64·RingWords), where the receiver's factors are below 2^ReceiverBits.
// RingWords is from 1 to 1024, and ReceiverBits from 1 to 64·RingWords.
type Wide struct{ RingWords, ReceiverBits, Count int }

const (
	groupRows    = 64
	maxRingWords = 1024
)

// MultiplyWide sets shares so that the two ends' shares add up to the products
// of their factors. Either end's shares alone are uniform. Both slices hold
// Count numbers of RingWords words, lowest word first, and must not overlap.
// After an error the shares mean nothing.
func (s *Sender) MultiplyWide(rw io.ReadWriter, shape Wide, factors, shares []uint64) error {
	return s.runWide(rw, shape, factors, shares, func(b *batch) error { return b.sendWide(rw, shape, factors, shares) })
}

// MultiplyWide is the peer of [Sender.MultiplyWide].
func (r *Receiver) MultiplyWide(rw io.ReadWriter, shape Wide, factors, shares []uint64) error {
	return r.runWide(rw, shape, factors, shares, func(b *batch) error { return b.receiveWide(rw, shape, factors, shares) })
}

// runWide extends a row for each bit of the receiver's factors, and then calls multiply.
func (s *Sender) runWide(rw io.ReadWriter, shape Wide, factors, shares []uint64, multiply func(*batch) error) error {
	if err := shape.check(factors, shares); err != nil {
		return err
	}
	return s.run(shape.groups()*groupRows, shape.Count*shape.ReceiverBits, func(b *batch) error {
		if err := b.extendAsSender(rw, b.holdColumns); err != nil {
			return err
		}
		return multiply(b)
	})
}

func (r *Receiver) runWide(rw io.ReadWriter, shape Wide, factors, shares []uint64, multiply func(*batch) error) error {
	if err := shape.check(factors, shares); err != nil {
		return err
	}
	if !shape.fits(factors) {
		return fmt.Errorf("a factor has more than %d bits", shape.ReceiverBits)
	}
	return r.run(shape.groups()*groupRows, shape.Count*shape.ReceiverBits, func(b *batch) error {
		choices := b.newChoices()
		for i := range shape.groups() {
			g := shape.group(i)
			binary.LittleEndian.PutUint64(choices[g.row/8:], factors[g.product+g.word])
		}
		if err := b.extendAsReceiver(rw); err != nil {
			return err
		}
		return multiply(b)
	})
}

func (w Wide) check(factors, shares []uint64) error {
	switch {
	case w.RingWords < 1 || w.RingWords > maxRingWords:
		return fmt.Errorf("a ring has from 1 to %d words, not %d", maxRingWords, w.RingWords)
	case w.ReceiverBits < 1 || w.ReceiverBits > 64*w.RingWords:
		return fmt.Errorf("the receiver's factors have from 1 to %d bits, not %d", 64*w.RingWords, w.ReceiverBits)
	case w.Count < 0:
		return errors.New("the number of products is negative")
	case w.Count > maxRows/(64*w.RingWords):
		return errTooLarge
	case len(factors) != w.Count*w.RingWords || len(shares) != len(factors):
		return fmt.Errorf("the products take %d words, but the factors have %d and the shares %d",
			w.Count*w.RingWords, len(factors), len(shares))
	}
	return nil
}

// fits tests the receiver's factors, in constant time.
func (w Wide) fits(factors []uint64) bool {
	var excess uint64
	for i, word := range factors {
		excess |= word >> max(0, w.ReceiverBits-64*(i%w.RingWords))
	}
	return excess == 0
}

// A group is the OTs for one word of one of the receiver's factors.
type group struct {
	row     int // the first
	product int // where its number starts in the factors and shares
	word    int // of the receiver's factor
	bits    int // in that word; the other rows are padding
	words   int // of the ring, from word up
	offset  int // of its corrections in their write
}

func (w Wide) groupsEach() int { return (w.ReceiverBits + groupRows - 1) / groupRows }
func (w Wide) groups() int     { return w.Count * w.groupsEach() }

func (w Wide) group(i int) group {
	word := i % w.groupsEach()
	return group{
		row:     i * groupRows,
		product: i / w.groupsEach() * w.RingWords,
		word:    word,
		bits:    min(groupRows, w.ReceiverBits-groupRows*word),
		words:   w.RingWords - word,
	}
}

func (b *batch) sendWide(w io.Writer, shape Wide, factors, shares []uint64) error {
	return b.streamWide(shape, shares, func(reply []byte, groups []group) error {
		for _, g := range groups {
			b.offerWide(reply[g.offset:], g, factors[g.product:], shares)
		}
		return send(w, "the product's corrections", reply)
	})
}

func (b *batch) receiveWide(r io.Reader, shape Wide, factors, shares []uint64) error {
	return b.streamWide(shape, shares, func(reply []byte, groups []group) error {
		if err := receive(r, "the product's corrections", reply); err != nil {
			return err
		}
		for _, g := range groups {
			b.acceptWide(reply[g.offset:], g, factors[g.product+g.word], shares)
		}
		return nil
	})
}

// streamWide cuts the reply into writes of whole groups, and calls step for each.
func (b *batch) streamWide(shape Wide, shares []uint64, step func(reply []byte, groups []group) error) error {
	clear(shares)
	var groups []group
	size := 0
	for i := range shape.groups() {
		g := shape.group(i)
		g.offset = size
		groups = append(groups, g)
		size += 8 * g.bits * g.words
		if size < writeBytes && i+1 < shape.groups() {
			continue
		}
		b.wire = resized(b.wire, size)
		if err := step(b.wire, groups); err != nil {
			clear(shares)
			return err
		}
		groups, size = groups[:0], 0
	}
	return nil
}
