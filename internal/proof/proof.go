// Package proof checks the non-interactive proofs that a modulus N is a product
// of exactly two distinct, large primes. Everything that it handles is public.
//
// Square roots of hashed challenges show that N has at most two distinct prime
// factors (van de Graaf and Peralta, 1987), and N-th roots that none is repeated
// (Goldberg, Reyzin, Sagga and Baldimtsi, 2019). A composite N has no fewer.
package proof

import (
	"errors"
	"fmt"
	"math/big"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/primes"
)

const (
	// SquareRounds is the number of square roots. With three distinct primes, at
	// most half of the challenges have one: the error is 2^-128.
	SquareRounds = 128
	// NthRounds is the number of N-th roots. If p² divides N, at most 1/p of the
	// challenges have one, and p ≥ smallestFactor: the error is under 2^-128.
	NthRounds = 8

	smallestFactor   = 65537
	minBits, maxBits = 64, 4096
)

// Verify returns nil if the roots prove that n is a product of two distinct
// primes. Its error names the first check that fails, and counts roots from 0.
func Verify(n *big.Int, squareRoots, nthRoots []*big.Int) error {
	if len(squareRoots) != SquareRounds {
		return fmt.Errorf("the proof has %d square roots, not %d", len(squareRoots), SquareRounds)
	}
	if len(nthRoots) != NthRounds {
		return fmt.Errorf("the proof has %d N-th roots, not %d", len(nthRoots), NthRounds)
	}
	if err := checkModulus(n); err != nil {
		return err
	}
	for i, root := range squareRoots {
		if err := checkSquareRoot(n, i, root); err != nil {
			return err
		}
	}
	return checkNthRoots(n, nthRoots)
}

// checkShape checks what the challenges need.
func checkShape(n *big.Int) error {
	switch {
	case n == nil || n.Sign() <= 0 || n.BitLen() < minBits || n.BitLen() > maxBits:
		return fmt.Errorf("the modulus must have %d to %d bits", minBits, maxBits)
	case n.Bits()[0]%8 != 5:
		return errors.New("the modulus is not 5 modulo 8")
	}
	return nil
}

func checkModulus(n *big.Int) error {
	if err := checkShape(n); err != nil {
		return err
	}
	switch {
	case primes.NewDivider(3, smallestFactor).HasFactorVarTime([]*big.Int{n})[0]:
		return fmt.Errorf("the modulus has a factor under %d", smallestFactor)
	case n.ProbablyPrime(0): // "composite" is never wrong
		return errors.New("the modulus is prime")
	}
	return nil
}

// checkSquareRoot checks x² ≡ ±γ_i. Of x and −x, only the smaller is allowed.
func checkSquareRoot(n *big.Int, i int, x *big.Int) error {
	if x == nil || x.Sign() <= 0 || new(big.Int).Lsh(x, 1).Cmp(n) >= 0 {
		return fmt.Errorf("the square root %d is not between 0 and half the modulus", i)
	}
	gamma, err := SquareChallengeVarTime(n, i)
	if err != nil {
		return err
	}
	square := new(big.Int).Mul(x, x)
	square.Mod(square, n)
	if square.Cmp(gamma) != 0 && square.Add(square, gamma).Cmp(n) != 0 {
		return fmt.Errorf("the square root %d does not answer its challenge", i)
	}
	return nil
}

// checkNthRoots checks z_i^n ≡ y_i.
func checkNthRoots(n *big.Int, roots []*big.Int) error {
	for i, z := range roots {
		if z == nil || z.Sign() <= 0 || z.Cmp(n) >= 0 {
			return fmt.Errorf("the N-th root %d is not between 0 and the modulus", i)
		}
	}
	for i, power := range modexp.Batch(modexp.Jobs(roots, n.Bytes(), n)) {
		if power.Cmp(NthChallenge(n, i)) != 0 {
			return fmt.Errorf("the N-th root %d does not answer its challenge", i)
		}
	}
	return nil
}
