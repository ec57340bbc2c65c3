package mpc

import (
	"math/big"
	"slices"
	"sync"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/proof"
)

// errNoRoots is what a wrong N and a wrong partial power both come to. The filter
// lets a random non-biprime through with negligible probability, so this is a
// fault and not bad luck.
var errNoRoots = suspectWinner("a candidate passed the filter, but failed the proof")

// prove fills in the certificate's proofs that c.n is a product of two large
// primes, and checks them as an outsider would. It opens all that needs no challenge
// at once, and answers the challenges only if each value is the one that N dictates.
func (l *lane) prove(c *candidate, r *Result) error {
	l.enter(phaseGCD)
	gammas, err := proof.SquareChallengesVarTime(c.n, proof.SquareRounds)
	if err != nil {
		return errNoRoots
	}
	again, size, gcd := l.secondProduct(c), l.newSizeProof(c), l.newInversion(c, c.n)
	defer again.wipe()
	defer size.wipe()
	defer gcd.wipe()

	var roots, commitments part
	var meanwhile sync.WaitGroup
	meanwhile.Go(func() { roots, commitments = l.squareRoots(c, gammas, r), size.commitments(gammas) })
	err = l.distrProduct(checked, again, gcd.lambdaS)
	if meanwhile.Wait(); err != nil {
		return err
	}
	l.enter(phaseProof)
	if err := l.openTogether(kindProof, roots, l.multipliedAgain(c, again), commitments, gcd.shareOfF()); err != nil {
		return err
	}
	l.enter(phaseGCD)
	nthRoots, err := gcd.nthRoots(r)
	if err != nil {
		return err
	}
	return l.openTogether(kindAnswers, size.responses(r), nthRoots)
}

// squareRoots runs the biprimality test s = 128 times, in the open. Each round
// catches a non-biprime with probability at least ½. A party that saw the others'
// powers before it was bound to its own could complete them to any roots.
func (l *lane) squareRoots(c *candidate, gammas []*big.Int, r *Result) part {
	return l.elementsPart(kindSquareRoot, l.proofPowers(c, gammas), c.n, jacobiOne, func(powers [][]*big.Int) (err error) {
		l.count(Cost{Items: proof.SquareRounds})
		c.keep(working{step: stepSquareRoots, public: func() [][]*big.Int { return powers }})
		r.SquareRoots, err = l.combinePowers(c.n, gammas, powers)
		return err
	})
}

// proofLeader takes turns, to spread the leader's longer exponent evenly.
func (l *lane) proofLeader(round int) int { return round % l.Parties }

func (l *lane) proofPowers(c *candidate, gammas []*big.Int) []*big.Int {
	jobs := make([]modexp.Job, len(gammas))
	for round, gamma := range gammas {
		jobs[round] = l.power(c, gamma, l.proofLeader(round) == l.Self)
	}
	return unsignedPowers(jobs)
}

// combinePowers turns each party's powers, all units, into square roots of the
// ±γ that are below N/2.
func (l *lane) combinePowers(n *big.Int, gammas []*big.Int, powers [][]*big.Int) ([]*big.Int, error) {
	others := slices.Repeat([]*big.Int{big.NewInt(1)}, len(gammas))
	for round := range others {
		for sender := range powers {
			if sender != l.proofLeader(round) {
				others[round] = mulMod(others[round], powers[sender][round], n)
			}
		}
	}
	roots := invertAll(others, n)
	for round, gamma := range gammas {
		x := mulMod(roots[round], powers[l.proofLeader(round)][round], n)
		if !isRoot(x, gamma, n) {
			return nil, errNoRoots
		}
		if negated := new(big.Int).Sub(n, x); negated.Cmp(x) < 0 {
			x = negated
		}
		roots[round] = x
	}
	return roots, nil
}
