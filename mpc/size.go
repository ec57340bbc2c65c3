package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/proof"
)

// sizeProof is the proof that p + q is small, which package proof explains. The
// parties share its masks r_j as they share p + q = P₀ + Q₀ + Σ s_i.
type sizeProof struct {
	*lane
	c     *candidate
	masks []words.Nat
	parts [][]*big.Int // every party's of the commitments, once they are open
}

func (l *lane) newSizeProof(c *candidate) *sizeProof {
	maskBits := l.Bits/2 + proof.SizeMaskBits
	masks := make([]words.Nat, proof.SizeRounds)
	for j := range masks {
		masks[j] = words.Random(maskBits) // its words leave room for the sum of 256 responses
	}
	return &sizeProof{lane: l, c: c, masks: masks}
}

func (z *sizeProof) wipe() { wipeAll(z.masks) }

// commitments are the A_ij = γ_j^(r_ij).
func (z *sizeProof) commitments(gammas []*big.Int) part {
	jobs := make([]modexp.Job, len(z.masks))
	for j, r := range z.masks {
		jobs[j] = modexp.Job{Base: gammas[j], Modulus: z.c.n, Exponent: r.Bytes()}
	}
	return z.elementsPart(kindSizeCommitment, exponentiate(jobs), z.c.n, jacobiOne, func(parts [][]*big.Int) error {
		z.parts = parts
		return nil
	})
}

// responses are the y_ij = r_ij + c_j·s_i, for the challenge that the commitments give.
func (z *sizeProof) responses(result *Result) part {
	challenge := proof.SizeChallenge(z.c.n, multiplyParts(z.parts, z.c.n))
	s := z.c.sum(z.shareWords)
	defer clear(s)
	for j, r := range z.masks {
		r.AddMulWord(s, uint64(challenge[j]))
	}
	return sumsPart(z.masks, func(sums []words.Nat, opened [][]words.Nat) error {
		z.c.keep(z.working(challenge, opened))
		offsets := new(big.Int).Add(z.p0, z.q0)
		var responses []*big.Int
		for j, sum := range sums {
			y := new(big.Int).Mul(offsets, big.NewInt(int64(challenge[j])))
			responses = append(responses, y.Add(y, sum.BigVarTime()))
		}
		if err := proof.VerifySize(z.c.n, challenge, responses); err != nil {
			return suspectWinner("the winner failed the size proof: " + err.Error())
		}
		result.SizeChallenge, result.SizeResponses = challenge, responses
		return nil
	})
}

func (z *sizeProof) working(challenge []byte, responses [][]words.Nat) working {
	return working{step: stepSize, public: z.eachParty(func(party int) []*big.Int {
		var bytes, theirs []*big.Int
		for j, c := range challenge {
			bytes, theirs = append(bytes, big.NewInt(int64(c))), append(theirs, responses[j][party].BigVarTime())
		}
		return slices.Concat(bytes, z.parts[party], theirs)
	})}
}
