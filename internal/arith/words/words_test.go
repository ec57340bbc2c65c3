package words

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// Words of all zeros and all ones make carries run.
func drawNat(t *rapid.T, name string, shortest, longest int) Nat {
	word := rapid.OneOf(rapid.Uint64(), rapid.Just[uint64](0), rapid.Just[uint64](math.MaxUint64))
	return rapid.SliceOfN(word, shortest, longest).Draw(t, name)
}

func TestArithmeticMatchesBig(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		z := drawNat(t, "z", 1, 6)
		x, y, m := drawNat(t, "x", 0, len(z)), drawNat(t, "y", 0, len(z)), drawNat(t, "m", len(z), len(z))
		bigZ, bigX, bigY, bigM := z.BigVarTime(), x.BigVarTime(), y.BigVarTime(), m.BigVarTime()
		check := func(name string, operate func(Nat), want *big.Int) {
			got := slices.Clone(z)
			operate(got)
			want.Mod(want, new(big.Int).Lsh(big.NewInt(1), uint(64*len(z))))
			if !slices.Equal(got, FromBigVarTime(want, len(z))) {
				t.Fatalf("%s gives %x, want %x", name, got.BigVarTime(), want)
			}
		}
		check("Add", func(z Nat) { z.Add(x) }, new(big.Int).Add(bigZ, bigX))
		check("Sub", func(z Nat) { z.Sub(x) }, new(big.Int).Sub(bigZ, bigX))
		check("AddMul", func(z Nat) { z.AddMul(x, y) }, new(big.Int).Add(bigZ, new(big.Int).Mul(bigX, bigY)))
		check("ShiftRight", func(z Nat) { z.ShiftRight(3) }, new(big.Int).Rsh(bigZ, 3))
		reduced := new(big.Int).Set(bigZ)
		if bigZ.Cmp(bigM) >= 0 {
			reduced.Sub(bigZ, bigM)
		}
		check("SubIfAtLeast", func(z Nat) { z.SubIfAtLeast(m) }, reduced)
		check("Lesser", func(z Nat) { z.Lesser(m) }, slices.MinFunc([]*big.Int{bigZ, bigM}, (*big.Int).Cmp))
	})
}

func TestRandomFillsItsRange(t *testing.T) {
	for _, bits := range []int{1, 63, 64, 65, 1021} {
		longest := 0
		for range 64 {
			longest = max(longest, Random(bits).BigVarTime().BitLen())
		}
		if longest != bits {
			t.Errorf("the longest of 64 numbers below 2^%d has %d bits", bits, longest)
		}
	}
}

func TestRandomBelowCoversItsRange(t *testing.T) {
	seen := map[uint64]bool{}
	for range 500 {
		seen[RandomBelow(big.NewInt(5), 2)[0]] = true
	}
	if got := slices.Sorted(maps.Keys(seen)); !slices.Equal(got, []uint64{0, 1, 2, 3, 4}) {
		t.Errorf("drew %v", got)
	}
}

func TestWipeReachesTheStorage(t *testing.T) {
	x := Nat{1, 2, 3}.BigVarTime()
	storage := x.Bits()
	Wipe(x, nil)
	if slices.Max(storage) != 0 || x.Sign() != 0 {
		t.Errorf("left %v", storage)
	}
}
