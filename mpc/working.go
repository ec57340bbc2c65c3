package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/words"
)

// step names a part of the work on one candidate. The numbers are stored in
// evidence, and so must keep their meaning.
type step int

const (
	stepShares step = iota + 1
	stepSpotCheck
	stepDivision
	stepProduct
	stepFilter
	stepSquareRoots
	stepSize
	stepInverse
	stepNthRoots
	stepDeal
)

// working is what a party keeps of one step on one candidate, in case it must
// give an account. It never holds Δ, an OT seed or a row of the extension.
type working struct {
	step step
	// public returns, for each party, what all know of its part in the step, its
	// broadcasts included. It is called only if there are accounts.
	public func() [][]*big.Int
	// inputs are the secrets that this party drew for the step.
	inputs []words.Nat
	// By peer: this party's share of their product, and what the peer sent directly.
	shares, received []words.Nat
}

// keep adds w to c's working, and takes over its secrets. A step on the winner
// replaces those that have succeeded before it, except that an inversion stays
// for the step that uses it. The search's working stays: it ties the shares to N.
func (c *candidate) keep(w working) {
	usesInverse := w.step == stepNthRoots || w.step == stepDeal
	if c.searchSteps > 0 && !usesInverse {
		for _, settled := range c.working[c.searchSteps:] {
			settled.wipe()
		}
		c.working = c.working[:c.searchSteps]
	}
	c.working = append(c.working, w)
}

func (w working) wipe() {
	wipeAll(w.inputs)
	wipeAll(w.shares)
	wipeAll(w.received)
}

// eachParty returns a working's public part, given that of one party.
func (p *party) eachParty(public func(party int) []*big.Int) func() [][]*big.Int {
	return func() [][]*big.Int {
		all := make([][]*big.Int, p.Parties)
		for party := range all {
			all[party] = public(party)
		}
		return all
	}
}

// recall returns a copy of a batch's candidate, with the working of the search.
func (l *lane) recall(source source, candidates []*candidate, index int) *candidate {
	c := *candidates[index]
	c.p, c.q = c.p.Widen(len(c.p)), c.q.Widen(len(c.q))
	c.keep(working{step: stepShares, public: l.eachParty(func(int) []*big.Int { return []*big.Int{c.n} }),
		inputs: []words.Nat{c.p, c.q}})
	c.working = append(c.working, source.workingOf(index)...)
	if c.filtered != nil {
		c.keep(l.filterWorking(&c))
	}
	c.searchSteps = len(c.working)
	return &c
}

// productWorking is that of p·q modulo a number, given every party's opened share
// and this party's shares by peer.
func (l *lane) productWorking(modulus *big.Int, opened func(party int) words.Nat, shares []words.Nat) working {
	return working{step: stepProduct, shares: shares,
		public: l.eachParty(func(party int) []*big.Int { return []*big.Int{modulus, opened(party).BigVarTime()} })}
}

// wideWorking is productWorking in a ring of words. It copies shares.
func (l *lane) wideWorking(opened, shares []words.Nat) working {
	return l.productWorking(ringOf(len(opened[0])), func(party int) words.Nat { return opened[party] }, cloneAll(shares...))
}

func cloneAll(numbers ...words.Nat) []words.Nat {
	copies := make([]words.Nat, len(numbers))
	for i, x := range numbers {
		copies[i] = slices.Clone(x)
	}
	return copies
}

func ringOf(ringWords int) *big.Int { return new(big.Int).Lsh(big.NewInt(1), uint(64*ringWords)) }

// natOf is for a number that is public, or that math/big has handled already.
// It may be nil.
func natOf(x *big.Int) words.Nat {
	if x == nil {
		return nil
	}
	return words.FromBigVarTime(x, words.For(x.BitLen()))
}

func natsOf(numbers []*big.Int) []words.Nat {
	nats := make([]words.Nat, len(numbers))
	for i, x := range numbers {
		nats[i] = natOf(x)
	}
	return nats
}
