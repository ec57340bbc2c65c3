package ot

// The 1-out-of-n OT of Naor and Pinkas, "Oblivious Transfer and Polynomial
// Evaluation" (1999). A transfer takes one 1-out-of-2 OT for each bit of the
// choice, and their messages are keys of a PRF. Message x is the sum over j of
// the PRF at x under key x_j of OT j. Any x but the receiver's choice needs a
// key that it lacks. The PRF is the correlation-robust hash with x in the tweak.

import (
	"io"
	"slices"

	"github.com/biprime/biprime/ot/internal/kernel"
)

// Offers are the sender's side of random 1-out-of-n transfers. They hold
// secrets of their own, which only [Offers.Wipe] erases.
type Offers struct {
	place
	layout *layout
	hash   *kernel.Hash
	delta  block
	tiles  []*kernel.Tile
}

// OneOfN makes, for each run, Count transfers of one out of Modulus random
// messages. The sender learns nothing about the choices, and the receiver
// nothing about the messages that it did not choose.
func (s *Sender) OneOfN(rw io.ReadWriter, runs []Run) (*Offers, error) {
	l, err := newLayout(slices.Clone(runs))
	if err != nil {
		return nil, err
	}
	var offers *Offers
	err = s.run(l.rows, l.transfers, func(b *batch) error {
		if err := b.extendAsSender(rw, b.holdColumns); err != nil {
			return err
		}
		offers = b.takeOffers(l)
		return nil
	})
	return offers, err
}

// OneOfN is the peer of [Sender.OneOfN]. It returns message choices[i] of each
// transfer i. Every choice must be below its run's modulus.
func (r *Receiver) OneOfN(rw io.ReadWriter, runs []Run, choices []uint16) ([][16]byte, error) {
	l, err := newLayout(runs)
	if err != nil {
		return nil, err
	}
	if err := l.check(choices); err != nil {
		return nil, err
	}
	var messages []block
	err = r.run(l.rows, l.transfers, func(b *batch) error {
		b.factors = l.pad(b.factors, choices)
		l.choose(b.newChoices(), b.factors)
		if err := b.extendAsReceiver(rw); err != nil {
			return err
		}
		// The receiver's rows are already the chosen ones, and its Δ is zero.
		chosen := b.takeOffers(l)
		defer chosen.Wipe()
		messages = chosen.Pick(choices)
		return nil
	})
	return messages, err
}

func (b *batch) takeOffers(l *layout) *Offers {
	offers := &Offers{place: b.place, layout: l, hash: b.keys.hash, delta: b.keys.delta, tiles: b.held}
	b.held = nil
	return offers
}

// Pick returns message choices[i] of each transfer i, in time that does not
// depend on the choices. It may be called many times. It panics after Wipe, or
// unless every transfer has one choice, below its run's modulus.
func (o *Offers) Pick(choices []uint16) [][16]byte {
	if o.tiles == nil {
		panic("ot: Pick after Wipe")
	}
	if err := o.layout.check(choices); err != nil {
		panic("ot: Pick: " + err.Error())
	}
	s := scratchPool.Get().(*scratch)
	defer s.wipe()
	s.factors = o.layout.pad(s.factors, choices)
	padded := make([]block, o.layout.padded)
	for tile := range o.layout.tiles {
		o.addTile(padded, s, tile)
	}
	unpad(o.layout.runs, padded, padded)
	clear(padded[len(choices):])
	return padded[:len(choices):len(choices)]
}

// addTile adds the PRF values of one tile's OTs to the messages.
func (o *Offers) addTile(messages []block, s *scratch, tile int) {
	segments := o.layout.tiles[tile]
	kernel.Transpose(&s.rows, o.tiles[tile])
	deltaLow, deltaHigh := kernel.Halves(&o.delta)
	for _, seg := range segments {
		rows := seg.in(&s.rows)
		for i, choice := range seg.of(s.factors) {
			mask := -uint64(choice >> (seg.bit & 15) & 1)
			kernel.XOR(&rows[i], &rows[i], deltaLow&mask, deltaHigh&mask)
		}
	}
	o.hash.Permute(s.rows[:], s.rows[:], &block{})
	// Finish takes one slot for all rows. Adding a row's own slot to π(x) puts
	// it in the tweak, and also in the output, where the last loop removes it.
	for _, seg := range segments {
		rows := seg.in(&s.rows)
		for i, choice := range seg.of(s.factors) {
			kernel.XOR(&rows[i], &rows[i], 0, uint64(choice))
		}
	}
	o.hash.Finish(s.pads[0][:], s.rows[:], o.tweak(tile*tileRows, 0))
	for _, seg := range segments {
		pads, sums := seg.in(&s.pads[0]), messages[seg.value:][:seg.count]
		for i, choice := range seg.of(s.factors) {
			low, high := kernel.Halves(&pads[i])
			kernel.XOR(&sums[i], &sums[i], low, high^uint64(choice))
		}
	}
}

// Wipe erases the offers.
func (o *Offers) Wipe() {
	wipeTiles(o.tiles)
	o.tiles = nil
	clear(o.delta[:])
}
