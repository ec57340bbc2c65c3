package shamir

import (
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
)

var errNotUnit = errors.New("a value is no unit modulo the modulus")

// Combine returns the e-th root of x from the partials of exactly Threshold
// different holders. It checks the root, so a wrong partial gives an error and
// never a wrong result. It is not constant-time.
func (s Scheme) Combine(x *big.Int, holders []int, partials []*big.Int) (*big.Int, error) {
	if err := s.checkHolders(holders, len(partials)); err != nil {
		return nil, err
	}
	if !s.allUnits(append([]*big.Int{x}, partials...)) {
		return nil, errNotUnit
	}
	// Each partial is x^(2Δ·f(i)), and f(0) = Δ·d. So w = x^(k·d), k = 4Δ²·scale.
	weights, scale := lagrangeAtZero(holders)
	for _, weight := range weights {
		weight.Lsh(weight, 1)
	}
	w := s.productOfPowers(partials, weights)
	delta := s.delta()
	k := scale.Mul(scale, delta).Mul(scale, delta).Lsh(scale, 2)

	// With a·k + b·e = 1, (w^a·x^b)^e = x^(a·k + b·e) = x.
	a, b, e := new(big.Int), new(big.Int), big.NewInt(Exponent)
	new(big.Int).GCD(a, b, k, e)
	root := s.productOfPowers([]*big.Int{w, x}, []*big.Int{a, b})
	if new(big.Int).Exp(root, e, s.Modulus).Cmp(x) != 0 {
		return nil, errors.New("the partials do not give a root")
	}
	return root, nil
}

// CheckAll takes every holder's partial for x, in order, and returns nil if any
// Threshold of them give the root: that is, if the first few do, and the
// squares' exponents all lie on one polynomial of degree under Threshold.
func (s Scheme) CheckAll(x *big.Int, partials []*big.Int) error {
	if len(partials) != s.Parties {
		return fmt.Errorf("got %d partials from %d holders", len(partials), s.Parties)
	}
	if !s.allUnits(partials) {
		return errNotUnit
	}
	squares := make([]*big.Int, len(partials))
	for i, partial := range partials {
		squares[i] = s.multiply(partial, partial)
	}
	if !s.differencesVanish(squares) {
		return errors.New("the partials are not consistent with each other")
	}
	_, err := s.Combine(x, firstHolders(s.Threshold), partials[:s.Threshold])
	return err
}

func firstHolders(count int) []int {
	holders := make([]int, count)
	for i := range holders {
		holders[i] = i
	}
	return holders
}

// differencesVanish takes t-th finite differences in the exponent. They are all
// zero just if the degree is under t. Quotients are kept as fractions, so the
// test costs n·t multiplications and no exponentiation.
func (s Scheme) differencesVanish(partials []*big.Int) bool {
	above := slices.Clone(partials)
	below := slices.Repeat([]*big.Int{big.NewInt(1)}, len(partials))
	for range s.Threshold {
		last := len(above) - 1
		for i := range last {
			above[i], below[i] = s.multiply(above[i+1], below[i]), s.multiply(below[i+1], above[i])
		}
		above, below = above[:last], below[:last]
	}
	return slices.EqualFunc(above, below, func(a, b *big.Int) bool { return a.Cmp(b) == 0 })
}

// lagrangeAtZero returns integers with Σ weights[i]·f(holders[i]+1) = scale·f(0).
// Shoup scales by Δ; the least scale that works divides Δ and is far cheaper.
func lagrangeAtZero(holders []int) (weights []*big.Int, scale *big.Int) {
	scale = big.NewInt(1)
	fractions := make([]*big.Rat, len(holders))
	for i, holder := range holders {
		above, below := big.NewInt(1), big.NewInt(1)
		for _, other := range holders {
			if other != holder {
				above.Mul(above, big.NewInt(int64(other+1)))
				below.Mul(below, big.NewInt(int64(other-holder)))
			}
		}
		fractions[i] = new(big.Rat).SetFrac(above, below)
		common := new(big.Int).GCD(nil, nil, scale, fractions[i].Denom())
		scale.Quo(scale, common).Mul(scale, fractions[i].Denom())
	}
	for _, fraction := range fractions {
		weight := new(big.Int).Quo(scale, fraction.Denom())
		weights = append(weights, weight.Mul(weight, fraction.Num()))
	}
	return weights, scale
}

// productOfPowers takes units, and exponents of either sign.
func (s Scheme) productOfPowers(bases, exponents []*big.Int) *big.Int {
	jobs := make([]modexp.Job, len(bases))
	for i, base := range bases {
		jobs[i] = modexp.Job{Base: base, Modulus: s.Modulus, Exponent: exponents[i].Bytes()}
	}
	above, below := big.NewInt(1), big.NewInt(1)
	for i, power := range modexp.Batch(jobs) {
		if exponents[i].Sign() < 0 {
			below = s.multiply(below, power)
		} else {
			above = s.multiply(above, power)
		}
	}
	return s.multiply(above, below.ModInverse(below, s.Modulus))
}

func (s Scheme) checkHolders(holders []int, partials int) error {
	if len(holders) != s.Threshold || partials != s.Threshold {
		return fmt.Errorf("got %d partials from %d holders, but need exactly %d", partials, len(holders), s.Threshold)
	}
	return s.checkDistinct(holders)
}

func (s Scheme) checkDistinct(holders []int) error {
	for i, holder := range holders {
		if holder < 0 || holder >= s.Parties || slices.Contains(holders[:i], holder) {
			return fmt.Errorf("holder %d is out of range or appears twice", holder)
		}
	}
	return nil
}

// IsUnit reports whether x is reduced and invertible modulo the modulus.
func (s Scheme) IsUnit(x *big.Int) bool {
	return s.allUnits([]*big.Int{x})
}

func (s Scheme) allUnits(values []*big.Int) bool {
	product := big.NewInt(1)
	for _, x := range values {
		if x == nil || x.Sign() <= 0 || x.Cmp(s.Modulus) >= 0 {
			return false
		}
		product = s.multiply(product, x)
	}
	return product.GCD(nil, nil, product, s.Modulus).BitLen() == 1
}

func (s Scheme) multiply(a, b *big.Int) *big.Int {
	product := new(big.Int).Mul(a, b)
	return product.Mod(product, s.Modulus)
}
