package mpc

import (
	"math/big"

	"github.com/biprime/biprime/internal/arith/words"
)

// proving is a cheater's copy of prove.
type proving struct {
	*lane
	again *wideProduct
	gcd   *inversion
}

// A deviation makes one step's part, by calling honest.
type deviation func(p *proving, honest func())

// proveWith goes through the proof of c, and deviates in some steps. For stepProduct
// and stepInverse, that is where the factors are chosen.
func proveWith(l *lane, c *candidate, deviations map[step]deviation) (err error) {
	p, r, gammas, size := &proving{lane: l}, new(Result), gammasOf(c.n), l.newSizeProof(c)
	take := func(s step, honest func()) {
		if deviate := deviations[s]; deviate != nil {
			deviate(p, honest)
		} else {
			honest()
		}
	}
	take(stepProduct, func() { p.again = l.secondProduct(c) })
	take(stepInverse, func() { p.gcd = l.newInversion(c, c.n) })
	if err := l.distrProduct(checked, p.again, p.gcd.lambdaS); err != nil {
		return err
	}
	var roots, responses, nthRoots part
	take(stepSquareRoots, func() { roots = l.squareRoots(c, gammas, r) })
	if err := l.openTogether(kindProof, roots, l.multipliedAgain(c, p.again), size.commitments(gammas), p.gcd.shareOfF()); err != nil {
		return err
	}
	take(stepSize, func() { responses = size.responses(r) })
	if take(stepNthRoots, func() { nthRoots, err = p.gcd.nthRoots(r) }); err != nil {
		return err
	}
	return l.openTogether(kindAnswers, responses, nthRoots)
}

// otherShare takes a step with p_i + 8.
func otherShare(p *proving, honest func()) {
	p.winner.p.Add(words.Nat{8})
	defer p.winner.p.Sub(words.Nat{8})
	honest()
}

// noR makes every part of an N-th root 1.
func noR(p *proving, honest func()) {
	if p.gcd.d != nil {
		p.gcd.d.r = words.Nat{0}
	}
	honest()
}

func deviating(at step, how deviation) func(*lane) error {
	return func(l *lane) error { return proveWith(l, l.winner, map[step]deviation{at: how}) }
}

// The steps of the proof, each in rounds of its own.

func squareRootsAlone(l *lane, c *candidate, r *Result) error {
	return l.openTogether(kindSquareRoot, l.squareRoots(c, gammasOf(c.n), r))
}

// productAlone adds an error, which may be nil, to this party's share.
func productAlone(l *lane, c *candidate, added words.Nat) error {
	again := l.secondProduct(c)
	if err := l.distrProduct(checked, again); err != nil {
		return err
	}
	again.share.Add(added[:min(len(added), len(again.share))])
	return l.openAlone(kindSecondProduct, l.multipliedAgain(c, again))
}

func sizeAlone(l *lane, c *candidate, r *Result) error {
	size := l.newSizeProof(c)
	if err := l.openTogether(kindSizeCommitment, size.commitments(gammasOf(c.n))); err != nil {
		return err
	}
	return l.openAlone(kindSizeResponse, size.responses(r))
}

// nthRootsAlone has room for shares of any size, as a coalition's can be.
func nthRootsAlone(l *lane, c *candidate, r *Result) error {
	gcd := l.newInversion(c, c.n)
	gcd.lambdaS.bBits = gcd.lambdaS.aBits
	if err := l.distrProduct(checked, gcd.lambdaS); err != nil {
		return err
	}
	if err := l.openAlone(kindInverse, gcd.shareOfF()); err != nil {
		return err
	}
	roots, err := gcd.nthRoots(r)
	if err != nil {
		return err
	}
	return l.openTogether(kindNthRoot, roots)
}

// inversionWith has shared λ·s, for a λ and R of the caller's.
func inversionWith(l *lane, v *big.Int, lambda, r words.Nat) (*inversion, error) {
	inv := l.newInversion(l.winner, v)
	inv.lambdaS.a, inv.r = lambda, r
	return inv, l.distrProduct(checked, inv.lambdaS)
}
