package mpc

import (
	"errors"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/arith/words"
)

// verdicts is what the parties make of dealt factors.
type verdicts struct {
	filtered          bool // the filter let N through
	squareErr, nthErr error
}

func judge(t *testing.T, p, q *big.Int) (v verdicts) {
	perform(t, small(3, Sieve), func(s *stage) {
		s.deal(p, q)
		s.steps(func(l *lane) error {
			winner, err := l.filter([]*candidate{l.winner}, newSeal())
			if err != nil {
				return err
			}
			r := new(Result)
			squareErr := squareRootsAlone(l, l.winner, r)
			nthErr := nthRootsAlone(l, l.winner, r)
			if l.Self == 0 {
				v = verdicts{winner == 0, squareErr, nthErr}
			}
			return nil
		})
		s.mustSucceed()
	})
	return v
}

func TestBiprimePasses(t *testing.T) {
	if v := judge(t, anyPrime(256, pMod8), anyPrime(256, qMod8)); v != (verdicts{filtered: true}) {
		t.Errorf("got %+v", v)
	}
}

func TestCompositeFactorIsRejected(t *testing.T) {
	p := new(big.Int).Mul(anyPrime(128, 1), anyPrime(128, pMod8))
	if v := judge(t, p, anyPrime(256, qMod8)); v.filtered || !errors.Is(v.squareErr, errNoRoots) {
		t.Errorf("got %+v", v)
	}
}

// carmichael returns (m+1)(3m+1)(11m+1) ≡ 3 (mod 8), of the family of 8911.
// Korselt's criterion holds for m ≡ 6 (mod 33).
func carmichael() *big.Int {
	m := words.Random(75).BigVarTime()
	m.Mul(m, big.NewInt(264)).Add(m, big.NewInt(138))
	for ; ; m.Add(m, big.NewInt(264)) {
		product, prime := big.NewInt(1), true
		for _, k := range []int64{1, 3, 11} {
			factor := new(big.Int).Mul(m, big.NewInt(k))
			prime = prime && factor.Add(factor, big.NewInt(1)).ProbablyPrime(0)
			product.Mul(product, factor)
		}
		if prime {
			return product
		}
	}
}

// One round can pass such a p, so only the proof is sure to catch it.
func TestCarmichaelFactorIsRejected(t *testing.T) {
	p, q := carmichael(), anyPrime(256, qMod8)
	one, n := big.NewInt(1), new(big.Int).Mul(p, q)
	phi := new(big.Int).Mul(new(big.Int).Sub(p, one), new(big.Int).Sub(q, one))
	if p.Bits()[0]%8 != pMod8 || new(big.Int).Exp(big.NewInt(12345), phi, n).Cmp(one) != 0 {
		t.Fatal("p does not fool the test as the paper writes it")
	}
	if v := judge(t, p, q); !errors.Is(v.squareErr, errNoRoots) {
		t.Errorf("got %+v", v)
	}
}

func TestCubeIsRejected(t *testing.T) {
	r := anyPrime(85, pMod8)
	square := new(big.Int).Mul(r, r)
	p := new(big.Int).Mul(square, r)
	if v := judge(t, p, anyPrime(256, qMod8)); v.filtered || !errors.Is(v.squareErr, errNoRoots) {
		t.Errorf("with any q: got %+v", v)
	}
	// This is the case that the gcd test exists for.
	v := judge(t, p, findPrime(256, square, qMod8))
	if !v.filtered || v.squareErr != nil || v.nthErr == nil || !strings.Contains(v.nthErr.Error(), "failed the gcd test") {
		t.Errorf("with q ≡ 1 mod r²: got %+v", v)
	}
}

// Modulo 21, 2² = 4, and 2 has the symbol −1.
func TestFilterJudgesUnmaskedValues(t *testing.T) {
	pair := func(leader, others int64) quotient { return quotient{big.NewInt(leader), big.NewInt(others)} }
	for name, test := range map[string]struct {
		announced, masks quotient
		want             bool
	}{
		"a root":                    {pair(5, 1), pair(1, 1), true},
		"masks of any symbol":       {pair(10, 8), pair(2, 8), true},
		"no root":                   {pair(4, 1), pair(1, 1), false},
		"the leader's symbol is −1": {pair(2, 1), pair(1, 1), false},
		"the others' symbol is −1":  {pair(5, 8), pair(1, 1), false},
		"zeros":                     {pair(0, 0), pair(1, 1), false},
		"masks that are no units":   {pair(5, 1), pair(0, 0), false},
	} {
		if test.announced.passes(test.masks, trial{candidate: &candidate{n: big.NewInt(21)}, gamma: big.NewInt(4)}) != test.want {
			t.Errorf("%s: want %v", name, test.want)
		}
	}
}

func TestInvertAll(t *testing.T) {
	n := big.NewInt(21)
	got := invertAll([]*big.Int{big.NewInt(2), big.NewInt(5), big.NewInt(20)}, n)
	if !slices.EqualFunc(got, []int64{11, 17, 20}, func(x *big.Int, y int64) bool { return x.Int64() == y }) {
		t.Errorf("got %v", got)
	}
	if got := invertAll([]*big.Int{big.NewInt(2), big.NewInt(7)}, n); got != nil {
		t.Errorf("7 has the inverse %v", got[1])
	}
}
