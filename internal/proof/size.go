package proof

// The size proof shows that p + q is small, and so that neither prime is. It is
// Poupard and Stern's (2000) proof of a short logarithm, for γ^(N+1) = γ^(p+q).
// With k half the bits of N, each round is
//
//	A = γ^r for r < 2^(k+80),   c = a byte of the hash of all A,   y = r + c·(p + q).
//
// Let q ≥ 2^(k+160) be the larger prime. Answers to two challenges give
// γ^u = γ^(v·(N+1)), with 0 < |v| < 256 and |u| < 2^(k+92). Except with probability
// 2^−13, γ has an order of at least 2^(k+93) modulo q, so u = v·(p + 1). Then
// γ^(v·(N−1)) ≡ 1 (mod p), which VerifySize refuses.
//
// The 2^−13 is Markov's inequality for d^0.35, where d = (q − 1)/order exceeds 2^67.
// Its mean is at most Π (1 − 1/r)/(1 − r^−0.65) over the primes r of q − 1. That is
// largest for the 419 primes that fit 4096 bits, and then under 2^10.

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"sync"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/primes"
)

const (
	// SizeRounds is the number of responses, and of bytes in the challenge. A
	// forger can try many N until some bases have a small order; with 28 rounds
	// it still needs 2^136 hashes.
	SizeRounds = 28
	// SizeMaskBits is how much longer than a prime the masks r are. It hides
	// c·s_i, below 2^(k+8), within 2^−72 a round.
	SizeMaskBits = 80

	sizeResponseBits = 92 // above k: room for the masks of 256 parties
	sizeLabel        = "biprime/2/size"
)

// SizeChallenge returns c for the commitments A_j, which are below n.
func SizeChallenge(n *big.Int, commitments []*big.Int) []byte {
	input := append(append([]byte(sizeLabel), 0), n.Bytes()...)
	for _, a := range commitments {
		input = append(input, a.FillBytes(make([]byte, len(n.Bytes())))...)
	}
	sum := sha256.Sum256(input)
	return sum[:SizeRounds]
}

// VerifySize returns nil if the responses prove that each prime of n has at
// least k − 160 bits. That holds only for an n that also passes Verify.
func VerifySize(n *big.Int, challenge []byte, responses []*big.Int) error {
	if err := checkShape(n); err != nil {
		return err
	}
	if len(challenge) != SizeRounds || len(responses) != SizeRounds {
		return fmt.Errorf("the size proof has %d challenges and %d responses, not %d of each", len(challenge), len(responses), SizeRounds)
	}
	responseBits := n.BitLen()/2 + sizeResponseBits
	for j, y := range responses {
		// Whoever knows φ(N) could make any response negative.
		if y == nil || y.Sign() < 0 || y.BitLen() > responseBits {
			return fmt.Errorf("the size response %d is not between 0 and 2^%d", j, responseBits)
		}
	}
	gammas, err := SquareChallengesVarTime(n, SizeRounds)
	if err != nil {
		return err
	}
	fermat := modexp.Batch(modexp.Jobs(gammas, new(big.Int).Sub(n, big.NewInt(1)).Bytes(), n))
	if !bytes.Equal(SizeChallenge(n, commitmentsOf(n, gammas, fermat, challenge, responses)), challenge) {
		return errors.New("the size responses do not answer their challenge")
	}
	// Without this, any N with p − 1 dividing q − 1 would pass, with p + 1 in
	// place of p + q.
	for j, power := range modexp.Batch(modexp.Jobs(fermat, challengeDifferences(), n)) {
		if primes.JacobiVarTime(power.Sub(power, big.NewInt(1)), n) == 0 {
			return fmt.Errorf("the size proof's base %d has too small an order modulo a factor", j)
		}
	}
	return nil
}

// commitmentsOf returns each A_j = γ_j^(y_j − c_j·(N+1)), given fermat_j = γ_j^(N−1).
func commitmentsOf(n *big.Int, gammas, fermat []*big.Int, challenge []byte, responses []*big.Int) []*big.Int {
	var jobs []modexp.Job
	for j, gamma := range gammas {
		inverse := new(big.Int).Mul(gamma, gamma)
		inverse.Mul(inverse, fermat[j]).ModInverse(inverse, n) // γ is a unit
		jobs = append(jobs,
			modexp.Job{Base: gamma, Modulus: n, Exponent: responses[j].Bytes()},
			modexp.Job{Base: inverse, Modulus: n, Exponent: challenge[j : j+1]})
	}
	powers := modexp.Batch(jobs)
	commitments := make([]*big.Int, len(gammas))
	for j := range commitments {
		commitments[j] = new(big.Int).Mul(powers[2*j], powers[2*j+1])
		commitments[j].Mod(commitments[j], n)
	}
	return commitments
}

// challengeDifferences is Λ = lcm(1, …, 255), a multiple of every v.
var challengeDifferences = sync.OnceValue(func() []byte {
	lcm := big.NewInt(1)
	for v := range int64(255) {
		next := big.NewInt(v + 1)
		lcm.Mul(lcm, next.Div(next, new(big.Int).GCD(nil, nil, lcm, next)))
	}
	return lcm.Bytes()
})
