package ot

// The paper's distr_product: Gilboa's product in a ring of whole words. For bit
// i of the receiver's factor the sender offers a pad, or that pad plus 2^i times
// its own factor. The second goes on the wire under the OT's other pad. Words
// below i/64 would carry nothing, and are left out.

import (
	"encoding/binary"
	"io"
)

// MultiplyWide sets shares so that the two ends' shares add up to the products
// of their factors. Either end's shares alone are uniform. Both slices hold
// Count numbers of RingWords words, lowest word first, and must not overlap.
// After an error the shares mean nothing.
func (s *Sender) MultiplyWide(rw io.ReadWriter, shape Wide, factors, shares []uint64) error {
	return s.runWide(rw, wides{shape}, factors, shares, func(b *batch) error { return b.sendWide(rw, shape, factors, shares) })
}

// MultiplyWide is the peer of [Sender.MultiplyWide].
func (r *Receiver) MultiplyWide(rw io.ReadWriter, shape Wide, factors, shares []uint64) error {
	return r.runWide(rw, wides{shape}, factors, shares, func(b *batch) error { return b.receiveWide(rw, shape, factors, shares) })
}

// runWide extends a row for each bit of the receiver's factors, and then calls multiply.
func (s *Sender) runWide(rw io.ReadWriter, shapes wides, factors, shares []uint64, multiply func(*batch) error) error {
	if err := shapes.check(factors, shares); err != nil {
		return err
	}
	return s.run(len(shapes.groups())*groupRows, shapes.transfers(), func(b *batch) error {
		if err := b.extendAsSender(rw, b.holdColumns); err != nil {
			return err
		}
		return multiply(b)
	})
}

func (r *Receiver) runWide(rw io.ReadWriter, shapes wides, factors, shares []uint64, multiply func(*batch) error) error {
	if err := shapes.check(factors, shares); err != nil {
		return err
	}
	if err := shapes.checkReceiverBits(factors); err != nil {
		return err
	}
	groups := shapes.groups()
	return r.run(len(groups)*groupRows, shapes.transfers(), func(b *batch) error {
		choices := b.newChoices()
		for _, g := range groups {
			binary.LittleEndian.PutUint64(choices[g.row/8:], factors[g.product+g.word])
		}
		if err := b.extendAsReceiver(rw); err != nil {
			return err
		}
		return multiply(b)
	})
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
	all := wides{shape}.groups()
	for i, g := range all {
		g.offset = size
		groups = append(groups, g)
		size += 8 * g.bits * g.words
		if size < writeBytes && i+1 < len(all) {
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
