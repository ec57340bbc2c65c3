package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/proof"
)

// errNoRoots is what a wrong N and a wrong partial power both come to. The filter
// lets a random non-biprime through with negligible probability, so this is a
// fault and not bad luck.
var errNoRoots = suspectWinner("a candidate passed the filter, but failed the proof")

// prove fills in the certificate's proofs that c.n is a product of two large
// primes, and checks them as an outsider would. Each step opens one value, and
// goes on only if that is the value which N dictates.
func (l *lane) prove(c *candidate, r *Result) error {
	l.enter(phaseProof)
	gammas, err := proof.SquareChallengesVarTime(c.n, proof.SquareRounds)
	if err != nil {
		return errNoRoots
	}
	if r.SquareRoots, err = l.squareRoots(c, gammas); err != nil {
		return err
	}
	if err := l.multiplyAgain(c); err != nil {
		return err
	}
	if r.SizeChallenge, r.SizeResponses, err = l.proveSize(c, gammas); err != nil {
		return err
	}
	l.enter(phaseGCD)
	if r.NthRoots, err = l.nthRoots(c); err != nil {
		return err
	}
	if err := proof.Verify(c.n, r.SquareRoots, r.NthRoots); err != nil {
		return suspectWinner("the finished proof does not hold: " + err.Error())
	}
	return nil
}

// squareRoots runs the biprimality test s = 128 times, in the open. Each round
// catches a non-biprime with probability at least ½.
func (l *lane) squareRoots(c *candidate, gammas []*big.Int) ([]*big.Int, error) {
	powers, err := l.openElements(kindSquareRoot, l.proofPowers(c, gammas), c.n, jacobiOne)
	if err != nil {
		return nil, err
	}
	l.count(Cost{Items: proof.SquareRounds})
	c.keep(working{step: stepSquareRoots, public: func() [][]*big.Int { return powers }})
	return l.combinePowers(c.n, gammas, powers)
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

// openElements reveals every party's members of g, commit-then-open: a party
// that saw the others' powers first could complete them to roots of its own.
// The transcripts are compared before anything is opened.
func (l *lane) openElements(k kind, mine []*big.Int, n *big.Int, g group) ([][]*big.Int, error) {
	commitments := l.newCommitments(k, encodeNumbers(mine, l.Bits/8))
	if _, err := l.commit(commitments, kindCommitment, nil); err != nil {
		return nil, err
	}
	if err := l.compareTranscripts(); err != nil {
		return nil, err
	}
	commitments.rounds = append(commitments.rounds, l.heard)
	values, err := l.open(commitments)
	if err != nil {
		return nil, err
	}
	elements := make([][]*big.Int, l.Parties)
	elements[l.Self] = mine
	moduli := slices.Repeat([]*big.Int{n}, len(mine))
	for _, link := range l.links {
		if elements[link.peer], err = decodeElements(values[link.peer], l.Bits/8, moduli, g); err != nil {
			return nil, malformed(link.peer, k, err)
		}
	}
	return elements, nil
}
