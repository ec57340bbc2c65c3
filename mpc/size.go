package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/proof"
)

// proveSize makes the proof that p + q is small, which package proof explains.
// The parties share its masks r_j as they share p + q = P₀ + Q₀ + Σ s_i.
func (l *lane) proveSize(c *candidate, gammas []*big.Int) ([]byte, []*big.Int, error) {
	maskBits := l.Bits/2 + proof.SizeMaskBits
	masks, jobs := make([]words.Nat, proof.SizeRounds), make([]modexp.Job, proof.SizeRounds)
	defer wipeAll(masks)
	for j := range masks {
		masks[j] = words.Random(maskBits) // its words leave room for the sum of 256 responses
		jobs[j] = modexp.Job{Base: gammas[j], Modulus: c.n, Exponent: masks[j].Bytes()}
	}
	parts, err := l.openElements(kindSizeCommitment, exponentiate(jobs), c.n, jacobiOne)
	if err != nil {
		return nil, nil, err
	}
	challenge := proof.SizeChallenge(c.n, multiplyParts(parts, c.n))

	s := c.sum(l.shareWords)
	defer clear(s)
	for j, r := range masks {
		r.AddMulWord(s, uint64(challenge[j]))
	}
	sums, opened, err := l.openSums(kindSizeResponse, masks)
	if err != nil {
		return nil, nil, err
	}
	c.keep(working{step: stepSize, public: l.eachParty(func(party int) []*big.Int {
		var bytes, theirs []*big.Int
		for j, c := range challenge {
			bytes, theirs = append(bytes, big.NewInt(int64(c))), append(theirs, opened[j][party].BigVarTime())
		}
		return slices.Concat(bytes, parts[party], theirs)
	})})
	offsets := new(big.Int).Add(l.p0, l.q0)
	var responses []*big.Int
	for j, sum := range sums {
		y := new(big.Int).Mul(offsets, big.NewInt(int64(challenge[j])))
		responses = append(responses, y.Add(y, sum.BigVarTime()))
	}
	if err := proof.VerifySize(c.n, challenge, responses); err != nil {
		return nil, nil, suspectWinner("the winner failed the size proof: " + err.Error())
	}
	return challenge, responses, nil
}
