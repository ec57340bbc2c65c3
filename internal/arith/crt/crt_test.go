package crt

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/biprime/biprime/internal/arith/primes"
	"github.com/biprime/biprime/internal/arith/words"
)

func TestModulusMatchesDivision(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := rapid.Uint64Range(2, math.MaxUint16).Draw(t, "m")
		x := rapid.Uint64().Draw(t, "x")
		a, b := rapid.Uint64Max(m-1).Draw(t, "a"), rapid.Uint64Max(m-1).Draw(t, "b")
		mod := NewModulus(int(m))
		got := []uint16{mod.Reduce(x), mod.Reduce(^x), mod.Add(uint16(a), uint16(b)), mod.Mul(uint16(a), uint16(b)), mod.Neg(uint16(a)), mod.Sub(uint16(a), uint16(b))}
		want := []uint16{uint16(x % m), uint16(^x % m), uint16((a + b) % m), uint16(a * b % m), uint16((m - a) % m), uint16((m + a - b) % m)}
		if !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

// Without rejection, residues of 49152 that are multiples of 3 would come up
// half of the time, not a third.
func TestRandomIsUnbiased(t *testing.T) {
	residues := make([]uint16, 30000)
	NewModulus(49152).Random(residues)
	multiples := 0
	for _, r := range residues {
		if r%3 == 0 {
			multiples++
		}
	}
	// The standard deviation is 82.
	if top := slices.Max(residues); multiples < 9300 || multiples > 10700 || top >= 49152 || top < 49000 {
		t.Errorf("%d of 30000 are multiples of 3, and the largest is %d", multiples, top)
	}
}

func TestCombineInvertsSplit(t *testing.T) {
	all := append(primes.Between(3, 3200), 8)
	rapid.Check(t, func(t *rapid.T) {
		moduli := rapid.Permutation(all).Draw(t, "moduli")[:rapid.IntRange(1, len(all)).Draw(t, "count")]
		word := rapid.OneOf(rapid.Uint64(), rapid.Just[uint64](math.MaxUint64))
		x := words.Nat(rapid.SliceOfN(word, 0, maxWords).Draw(t, "x"))
		basis, residues := NewBasis(moduli), make([]uint16, len(moduli))
		basis.Split(residues, x)
		for i, m := range moduli {
			if want := new(big.Int).Mod(x.BigVarTime(), big.NewInt(int64(m))); uint64(residues[i]) != want.Uint64() {
				t.Fatalf("x mod %d = %d, want %d", m, residues[i], want)
			}
		}
		want := new(big.Int).Mod(x.BigVarTime(), Product(moduli))
		if got := basis.Combine(residues).BigVarTime(); got.Cmp(want) != 0 {
			t.Fatalf("Combine = %x, want %x", got, want)
		}
	})
}
