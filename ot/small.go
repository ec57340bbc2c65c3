package ot

// Gilboa's product, "Two Party RSA Key Generation" (1999), modulo small numbers.
// For each bit of the receiver's factor, one OT gives it a pad or that pad plus
// the sender's factor. Each end adds up what it has by Horner's rule.

import (
	"fmt"
	"io"

	"github.com/biprime/biprime/ot/internal/kernel"
)

// MultiplySmall sets shares so that the two ends' shares[i] add up to the
// product of their factors[i], modulo the modulus of the run that i lies in.
// Either end's shares alone are uniform. Every factor must be below its
// modulus. shares may be factors, and is untouched after an error.
func (s *Sender) MultiplySmall(rw io.ReadWriter, runs []Run, factors, shares []uint16) error {
	return s.multiplySmall(runs, factors, shares, func(b *batch, l *layout) error {
		if err := b.extendAsSender(rw, func(tile int) { b.offerSmall(l, tile) }); err != nil {
			return err
		}
		return send(rw, "the product's corrections", b.reply[:l.packedBytes])
	})
}

// MultiplySmall is the peer of [Sender.MultiplySmall].
func (r *Receiver) MultiplySmall(rw io.ReadWriter, runs []Run, factors, shares []uint16) error {
	return r.multiplySmall(runs, factors, shares, func(b *batch, l *layout) error {
		l.choose(b.newChoices(), b.factors)
		if err := b.extendAsReceiver(rw); err != nil {
			return err
		}
		if err := receive(rw, "the product's corrections", b.reply[:l.packedBytes]); err != nil {
			return err
		}
		for tile := range l.tiles {
			if !b.acceptSmall(l, tile) {
				return cheat("a correction is not below its modulus")
			}
		}
		return nil
	})
}

// multiplySmall checks the arguments, and runs protocol on padded copies.
func (e *end) multiplySmall(runs []Run, factors, shares []uint16, protocol func(*batch, *layout) error) error {
	l, err := newLayout(runs)
	if err != nil {
		return err
	}
	if err := l.check(factors); err != nil {
		return err
	}
	if len(shares) != len(factors) {
		return fmt.Errorf("there is room for %d shares of %d products", len(shares), len(factors))
	}
	return e.run(l.rows, l.transfers, func(b *batch) error {
		b.factors = l.pad(b.factors, factors)
		b.shares = resized(b.shares, l.padded)
		b.reply = resized(b.reply, l.packedBytes+kernel.Slack)
		if err := protocol(b, l); err != nil {
			return err
		}
		unpad(runs, shares, b.shares)
		return nil
	})
}

// offerSmall turns the tile in b.columns into its part of b.reply and b.shares.
func (b *batch) offerSmall(l *layout, tile int) {
	if tile == len(l.tiles) {
		return // it has only the check's rows
	}
	kernel.Transpose(&b.rows, &b.columns)
	hash, tweak := b.keys.hash, b.tweak(tile*tileRows, 0)
	rows, pads0, pads1 := b.rows[:], b.pads[0][:], b.pads[1][:]
	hash.Permute(pads1, rows, &block{})
	hash.Finish(pads0, pads1, tweak)
	hash.Permute(rows, rows, &b.keys.delta)
	hash.Finish(pads1, rows, tweak)
	for _, s := range l.tiles[tile] {
		s.modulus.Offer(b.reply[s.packed:], s.of(b.shares), s.of(b.factors), s.in(&b.pads[0]), s.in(&b.pads[1]))
	}
}

// acceptSmall adds a held tile to b.shares, and reports whether its corrections
// were in range. That does not depend on the choices.
func (b *batch) acceptSmall(l *layout, tile int) bool {
	b.takeRows(tile)
	b.keys.hash.Permute(b.rows[:], b.rows[:], &block{})
	b.keys.hash.Finish(b.pads[0][:], b.rows[:], b.tweak(tile*tileRows, 0))
	for _, s := range l.tiles[tile] {
		if !s.modulus.Accept(b.reply[s.packed:], s.of(b.shares), s.of(b.factors), s.bit, s.in(&b.pads[0])) {
			return false
		}
	}
	return true
}
