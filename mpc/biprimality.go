package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/words"
)

// This file is the arithmetic of Boneh and Franklin's biprimality test (1997),
// the paper's "first part". With s_i = p_i + q_i,
//
//	E = (φ(N) + 4)/8 = (N + 5 − P₀ − Q₀)/8 − Σ s_i/8.
//
// For γ of Jacobi symbol +1, x = γ^E has x² = γ·γ^(φ/4). So x² = ±γ is exactly
// their test γ^(φ/4) = ±1, and x is a square root that anyone can check later.
// The paper's n-party version drops the division by 4, which leaves Fermat's
// test.

// publicPhi returns N + 1 − P₀ − Q₀, so that φ(N) = publicPhi − Σ s_i.
func (p *params) publicPhi(n *big.Int) *big.Int {
	phi := new(big.Int).Add(n, big.NewInt(1))
	return phi.Sub(phi, p.p0).Sub(phi, p.q0)
}

// power returns the job that raises γ to this party's part of E: s_i/8, or for
// the leader the public term less s_i/8. Then x is the leader's power divided
// by all the others.
func (l *lane) power(c *candidate, gamma *big.Int, leading bool) modexp.Job {
	exponent := c.sum(l.shareWords) // shares are below 2^k/4, so s_i fits
	defer clear(exponent)
	if leading {
		sum, public := exponent, l.publicPhi(c.n)
		exponent = words.FromBigVarTime(public.Add(public, big.NewInt(4)), words.For(l.Bits))
		defer clear(exponent)
		exponent.Sub(sum)
	}
	exponent.ShiftRight(3)
	return modexp.Job{Base: gamma, Modulus: c.n, Exponent: exponent.Bytes()}
}

// exponentiate runs jobs in constant time, and wipes their exponents.
func exponentiate(jobs []modexp.Job) []*big.Int {
	powers := modexp.Batch(jobs)
	for _, job := range jobs {
		clear(job.Exponent)
	}
	return powers
}

// unsignedPowers is exponentiate, but returns the lesser of each x and N − x.
// A root fixes a party's power only up to its sign, which is a bit of its secret.
func unsignedPowers(jobs []modexp.Job) []*big.Int {
	powers := exponentiate(jobs)
	for i, job := range jobs {
		length := words.For(job.Modulus.BitLen())
		x, negated := words.FromBigVarTime(powers[i], length), words.FromBigVarTime(job.Modulus, length)
		negated.Sub(x)
		x.Lesser(negated)
		words.Wipe(powers[i])
		clear(negated)
		powers[i] = x.BigVarTime()
	}
	return powers
}

// The functions below take variable time. Their values are public, or in the
// filter about to be.

func mulMod(x, y, n *big.Int) *big.Int {
	z := new(big.Int).Mul(x, y)
	return z.Mod(z, n)
}

// multiplyParts returns, for each position, the product of all parties' parts.
func multiplyParts(parts [][]*big.Int, n *big.Int) []*big.Int {
	products := slices.Clone(parts[0])
	for _, part := range parts[1:] {
		for i := range products {
			products[i] = mulMod(products[i], part[i], n)
		}
	}
	return products
}

// isRoot reports whether x² ≡ ±y (mod n).
func isRoot(x, y, n *big.Int) bool {
	square := mulMod(x, x, n)
	return square.Cmp(y) == 0 || square.Add(square, y).Cmp(n) == 0
}

// invertAll returns the inverses of xs modulo n with a single inversion
// (Montgomery, 1987), or nil if one of them is no unit.
func invertAll(xs []*big.Int, n *big.Int) []*big.Int {
	inverses := make([]*big.Int, len(xs))
	running := big.NewInt(1)
	for i, x := range xs {
		inverses[i], running = running, mulMod(running, x, n)
	}
	if running.ModInverse(running, n) == nil {
		return nil
	}
	for i := len(xs) - 1; i >= 0; i-- {
		inverses[i], running = mulMod(inverses[i], running, n), mulMod(running, xs[i], n)
	}
	return inverses
}
