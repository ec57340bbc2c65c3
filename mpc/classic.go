package mpc

import (
	"slices"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/words"
)

// classic follows the paper: draw whole shares, trial-divide their sum, draw
// again if that fails, and multiply bit by bit.
type classic struct {
	*lane
	// stages split the divisors, so that a draw which a small prime divides is
	// not tested against the large ones.
	stages []*crt.Basis
	// drawsPerSurvivor is Π β/(β−1), in units of 2^−32.
	drawsPerSurvivor int64

	// Shares of p at index 0, and of q at 1.
	fresh, accepted [2][]words.Nat
	// For each candidate of the last batch: its p·q, and every party's f_i.
	products []*wideProduct
	opened   [][]words.Nat
}

func newClassic(l *lane) *classic {
	c := &classic{lane: l, drawsPerSurvivor: 1 << 32}
	for _, beta := range l.divisors {
		c.drawsPerSurvivor += c.drawsPerSurvivor / int64(beta-1)
	}
	size := len(l.divisors) // a hop costs too little to be worth saving
	if l.Parties == 2 {
		size = 6
	}
	for rest := l.divisors; len(rest) > 0; size *= 4 {
		size = min(size, len(rest))
		c.stages = append(c.stages, crt.NewBasis(rest[:size]))
		rest = rest[size:]
	}
	return c
}

// sample is the paper's "key's parts generation".
func (c *classic) sample() {
	for side := range c.fresh {
		// Aim a quarter above a batch. What is left over is kept.
		missing := max(c.batchSize*5/4-len(c.accepted[side]), 1)
		c.fresh[side] = make([]words.Nat, int64(missing)*c.drawsPerSurvivor>>32)
		for i := range c.fresh[side] {
			share := words.Random(c.shareBits)
			share[0] &^= 7
			c.fresh[side][i] = share
		}
	}
}

// divide tests the draws for p and for q together, and pairs the survivors.
func (c *classic) divide() ([]*candidate, error) {
	for _, stage := range c.stages {
		divisible, err := c.testStage(stage)
		if err != nil {
			return nil, err
		}
		for side, shares := range c.fresh {
			c.fresh[side] = nil
			for i, share := range shares {
				if divisible[i] {
					clear(share)
				} else {
					c.fresh[side] = append(c.fresh[side], share)
				}
			}
			divisible = divisible[len(shares):]
		}
	}
	p, q := append(c.accepted[0], c.fresh[0]...), append(c.accepted[1], c.fresh[1]...) //nolint:gocritic // stored below
	candidates := make([]*candidate, min(c.batchSize, len(p), len(q)))
	for i := range candidates {
		candidates[i] = &candidate{p: p[i], q: q[i]}
	}
	c.fresh, c.accepted = [2][]words.Nat{}, [2][]words.Nat{p[len(candidates):], q[len(candidates):]}
	return candidates, nil
}

// testStage reports for each fresh draw, those of p first, whether one of the
// stage's primes divides it.
func (c *classic) testStage(stage *crt.Basis) ([]bool, error) {
	shares := slices.Concat(c.withOffset(c.fresh[0], c.p0, c.shareWords), c.withOffset(c.fresh[1], c.q0, c.shareWords))
	defer wipeAll(shares)
	residues := split(stage, shares)
	defer residues.wipe()
	c.count(Cost{Items: int64(residues.size())})
	if c.Parties == 2 {
		return c.divisibleByOT(residues)
	}
	return c.divisibleByTree(residues)
}

// multiply is the paper's "distributed computation of p·q".
func (c *classic) multiply(candidates []*candidate) error {
	c.products = c.productsOfShares(candidates, words.For(c.Bits))
	if err := c.distrProduct(unchecked, c.products...); err != nil {
		return err
	}
	var f []words.Nat
	for _, product := range c.products {
		f = append(f, product.share)
	}
	return c.openAlone(kindProduct, sumsPart(f, func(moduli []words.Nat, opened [][]words.Nat) error {
		c.opened = opened
		c.count(Cost{Items: int64(len(candidates))})
		for i, n := range moduli {
			candidates[i].n = n.BigVarTime()
		}
		return nil
	}))
}

func (c *classic) forget() {
	for _, product := range c.products {
		product.wipe()
	}
	c.products, c.opened = nil, nil
}

// workingOf leaves out trial division, which no account covers.
func (c *classic) workingOf(index int) []working {
	return []working{c.wideWorking(c.opened[index], c.products[index].byPeer)}
}

func (c *classic) wipe() {
	wipeAll(slices.Concat(c.fresh[0], c.fresh[1], c.accepted[0], c.accepted[1]))
	c.forget()
}
