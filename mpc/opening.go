package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/words"
)

// A part is this party's share of some values that all will open.
type part struct {
	value []byte
	// settle takes every party's value, each as long as this one, and checks what they come to.
	settle func(values [][]byte) error
}

// openAlone reveals one part, commit-then-open.
func (l *lane) openAlone(k kind, p part) error {
	values, err := l.commitThenOpen(k, p.value)
	if err != nil {
		return err
	}
	return p.settle(values)
}

// openTogether reveals parts under one commitment, so that each party is bound to all
// of its own before it sees any other's, and settles them in order. The transcripts are
// compared before anything is opened.
func (l *lane) openTogether(k kind, parts ...part) error {
	var value []byte
	for _, p := range parts {
		value = append(value, p.value...)
	}
	commitments := l.newCommitments(k, value)
	if _, err := l.commit(commitments, kindCommitment, nil); err != nil {
		return err
	}
	if err := l.compareTranscripts(); err != nil {
		return err
	}
	commitments.rounds = append(commitments.rounds, l.heard)
	rest, err := l.open(commitments)
	for i := 0; i < len(parts) && err == nil; i++ {
		values, size := make([][]byte, l.Parties), len(parts[i].value)
		for party := range rest {
			values[party], rest[party] = rest[party][:size], rest[party][size:]
		}
		err = parts[i].settle(values)
	}
	return err
}

// elementsPart holds members of g, which errors call k. settle gets every party's.
func (l *lane) elementsPart(k kind, mine []*big.Int, n *big.Int, g group, settle func([][]*big.Int) error) part {
	return part{encodeNumbers(mine, l.Bits/8), func(values [][]byte) (err error) {
		elements, moduli := make([][]*big.Int, l.Parties), slices.Repeat([]*big.Int{n}, len(mine))
		elements[l.Self] = mine
		for _, link := range l.links {
			if elements[link.peer], err = decodeElements(values[link.peer], l.Bits/8, moduli, g); err != nil {
				return malformed(link.peer, k, err)
			}
		}
		return settle(elements)
	}}
}

// openUnit reveals one unit modulo n, and returns every party's.
func (l *lane) openUnit(k kind, mine, n *big.Int) (opened []*big.Int, err error) {
	err = l.openTogether(k, l.elementsPart(k, []*big.Int{mine}, n, units, func(elements [][]*big.Int) error {
		opened = slices.Concat(elements...)
		return nil
	}))
	return opened, err
}

// sumsPart holds additive shares. settle gets their sums and, for each sum, every party's share.
func sumsPart(shares []words.Nat, settle func(sums []words.Nat, opened [][]words.Nat) error) part {
	var value []byte
	sums, opened := make([]words.Nat, len(shares)), make([][]words.Nat, len(shares))
	for i, share := range shares {
		value, sums[i] = append(value, share.Bytes()...), make(words.Nat, len(share))
	}
	return part{value, func(values [][]byte) error {
		for _, value := range values {
			for i, sum := range sums {
				share := words.FromBytes(value[:8*len(sum)])
				sum.Add(share)
				opened[i], value = append(opened[i], share), value[8*len(sum):]
			}
		}
		return settle(sums, opened)
	}}
}
