package mpc

// The audits of the steps on the winner. Each takes the public values in the
// order in which its step's working lists them.

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/proof"
	"github.com/biprime/biprime/internal/shamir"
)

func (a *audit) rootPowers(e entry) error {
	gammas, err := proof.SquareChallengesVarTime(a.c.n, proof.SquareRounds)
	if err != nil {
		return errAccountForm
	}
	if !sameNumbers(a.proofPowers(a.c, gammas), e.Public) {
		return contradiction("its parts of the square roots")
	}
	return nil
}

// sizeProof needs no input: each response gives away its mask.
func (a *audit) sizeProof(e entry) error {
	const rounds = proof.SizeRounds
	challenge, commitments, responses := e.Public[:rounds], e.Public[rounds:2*rounds], e.Public[2*rounds:]
	gammas, err := proof.SquareChallengesVarTime(a.c.n, rounds)
	if err != nil {
		return errAccountForm
	}
	jobs := make([]modexp.Job, rounds)
	for j := range jobs {
		r := new(big.Int).Mul(challenge[j], a.c.sum(a.shareWords).BigVarTime())
		if r.Sub(responses[j], r); r.Sign() < 0 || r.BitLen() > a.Bits/2+proof.SizeMaskBits {
			return contradiction("the range of its size responses")
		}
		jobs[j] = modexp.Job{Base: gammas[j], Modulus: a.c.n, Exponent: r.Bytes()}
	}
	if !sameNumbers(modexp.Batch(jobs), commitments) {
		return contradiction("its parts of the size proof")
	}
	return nil
}

func (a *audit) inversion(e entry) error {
	v, opened, lambda, r := e.Public[0], e.Public[1], e.Inputs[0], e.Inputs[1]
	b := a.inversionBounds(a.c.n, v)
	if lambda.Cmp(b.lambda) >= 0 || r.Cmp(b.r) >= 0 {
		return contradiction("the ranges of λ and R")
	}
	ring := ringOf(b.ringWords)
	g := new(big.Int).Mul(lambda, a.publicPhi(a.c.n))
	g.Add(g, new(big.Int).Mul(r, v)).Sub(g, a.shareOf("their product of λ and φ", ring, lambda, a.c.sum(a.shareWords).BigVarTime(), e.Shares))
	if g.Mod(g, ring).Cmp(opened) != 0 {
		return contradiction("its g_i")
	}
	a.r = r
	return nil
}

func (a *audit) nthRootParts(e entry) error {
	bases, parts := e.Public[:proof.NthRounds], e.Public[proof.NthRounds:]
	if !sameNumbers(modexp.Batch(modexp.Jobs(bases, a.r.Bytes(), a.c.n)), parts) {
		return contradiction("its parts of the N-th roots")
	}
	return nil
}

// dealing has the pieces that the party dealt as its inputs: they fix its polynomial.
func (a *audit) dealing(e entry) error {
	d, x, partial := inverse{a: e.Public[0], b: new(big.Int).Neg(e.Public[1]), r: natOf(a.r)}, e.Public[2], e.Public[3]
	scheme := shamir.Scheme{Modulus: a.c.n, Parties: a.Parties, Threshold: a.Threshold}
	tooLong := func(piece *big.Int) bool { return piece.BitLen() > 8*scheme.PieceBytes() }
	if slices.ContainsFunc(e.Inputs, tooLong) || slices.ContainsFunc(e.Received, tooLong) {
		return contradiction("the range of the pieces of a key")
	}
	constant := new(big.Int).MulRange(1, int64(a.Parties))
	if !hasDegreeBelow(a.Threshold, append([]*big.Int{constant.Mul(constant, a.partOf(&d))}, e.Inputs...)) {
		return contradiction("its part of the key, in the pieces that it dealt")
	}
	copy(a.newTransfer("a piece of a key share", e.Received), e.Inputs)
	if share := a.sumOfPeers(e.Received); scheme.Partial(x, share.Add(share, e.Inputs[a.Self])).Cmp(partial) != 0 {
		return contradiction("its trial signature")
	}
	return nil
}

// hasDegreeBelow reports whether values are those at 0, 1, … of a polynomial with
// a degree below t, whose t-th differences vanish.
func hasDegreeBelow(t int, values []*big.Int) bool {
	for range t {
		differences := make([]*big.Int, len(values)-1)
		for i := range differences {
			differences[i] = new(big.Int).Sub(values[i+1], values[i])
		}
		values = differences
	}
	return !slices.ContainsFunc(values, func(x *big.Int) bool { return x.Sign() != 0 })
}
