package mpc

import (
	"math/big"

	"github.com/biprime/biprime/internal/arith/words"
)

// candidate is one party's view of N = (P₀ + Σ p_i)·(Q₀ + Σ q_i).
//
// A rejected N may be factored by anyone, so no share, and no single residue
// of one, ever serves two candidates.
type candidate struct {
	p, q words.Nat // this party's shares: secret multiples of 8
	n    *big.Int  // public, once multiplied

	filtered *filtered
	// Only a candidate that was recalled from its batch has working. The first
	// searchSteps are the search's.
	working     []working
	searchSteps int
}

// source is a way to produce candidates on one lane. Each method works on a
// whole batch.
type source interface {
	// sample draws fresh secrets.
	sample()
	// divide drops the draws that a small prime rules out, and makes
	// candidates of the rest. Draws left over wait for the next batch.
	divide() ([]*candidate, error)
	// multiply gives each candidate its N.
	multiply([]*candidate) error
	// workingOf returns copies of what it keeps of a candidate of the last batch.
	workingOf(index int) []working
	// forget wipes the working that no later batch can need.
	forget()
	// wipe erases the draws that are still held.
	wipe()
}

func (l *lane) newSource() source {
	if l.Protocol == Classic {
		return newClassic(l)
	}
	return newSieve(l)
}

// factorShares returns additive shares of the candidates' p and q.
func (l *lane) factorShares(candidates []*candidate, length int) (p, q []words.Nat) {
	for _, c := range candidates {
		p, q = append(p, c.p), append(q, c.q)
	}
	return l.withOffset(p, l.p0, length), l.withOffset(q, l.q0, length)
}

// withOffset returns copies of shares in length words. Party 0 adds the public
// offset to its own.
func (l *lane) withOffset(shares []words.Nat, offset *big.Int, length int) []words.Nat {
	var addend words.Nat
	if l.Self == 0 {
		addend = words.FromBigVarTime(offset, length)
	}
	shifted := make([]words.Nat, len(shares))
	for i, share := range shares {
		shifted[i] = share.Widen(length)
		shifted[i].Add(addend)
	}
	return shifted
}

// sum returns s_i = p_i + q_i in the given number of words.
func (c *candidate) sum(length int) words.Nat {
	s := c.p.Widen(length)
	s.Add(c.q)
	return s
}

func (c *candidate) wipe() {
	if c != nil {
		clear(c.p)
		clear(c.q)
		for _, w := range c.working {
			w.wipe()
		}
	}
}

// isModulus reports whether honest shares can have the product n.
func (p *party) isModulus(n *big.Int) bool {
	return n.BitLen() == p.Bits && n.Bits()[0]%8 == modulusMod8
}
