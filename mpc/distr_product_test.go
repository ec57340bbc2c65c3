package mpc

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/biprime/biprime/internal/arith/words"
)

// productCase is each party's two factors, of two words each.
type productCase struct{ a, b []words.Nat }

var productCases = rapid.Custom(func(t *rapid.T) productCase {
	word := rapid.OneOf(rapid.Uint64(), rapid.Just[uint64](0), rapid.Just[uint64](math.MaxUint64))
	factor := rapid.Map(rapid.SliceOfN(word, 2, 2), func(w []uint64) words.Nat { return w })
	n := rapid.IntRange(2, 4).Draw(t, "n")
	return productCase{rapid.SliceOfN(factor, n, n).Draw(t, "a"), rapid.SliceOfN(factor, n, n).Draw(t, "b")}
})

func sumOf(numbers []words.Nat) *big.Int {
	sum := new(big.Int)
	for _, x := range numbers {
		sum.Add(sum, x.BigVarTime())
	}
	return sum
}

func TestProductSharesAddUp(t *testing.T) {
	const ringWords = 5
	for seed := range 12 {
		test := productCases.Example(seed)
		perform(t, small(len(test.a), Sieve), func(s *stage) {
			basis := s.parties[0].modulusBasis()
			wide, residues := make([]words.Nat, len(test.a)), make([]table, len(test.a))
			s.steps(func(l *lane) error {
				a, b := []words.Nat{test.a[l.Self].Widen(ringWords)}, []words.Nat{test.b[l.Self].Widen(ringWords)}
				product := &wideProduct{a: a[0], b: b[0], aBits: 128, bBits: 128 + 64*(seed%3)}
				err := l.distrProduct([]multiplier{checked, unchecked}[seed%2], product)
				if err != nil {
					return err
				}
				wide[l.Self] = product.share
				residues[l.Self], _, err = l.distrProductSmall(split(basis, a), split(basis, b))
				return err
			})
			s.mustSucceed()

			want := words.FromBigVarTime(new(big.Int).Mul(sumOf(test.a), sumOf(test.b)), ringWords)
			for i := range wide[1:] {
				wide[0].Add(wide[1+i])
				residues[0].add(residues[1+i])
			}
			if !slices.Equal(wide[0], want) {
				s.Errorf("seed %d: the wide shares add up to %x, want %x", seed, wide[0], want)
			}
			if !slices.Equal(residues[0].encode(), split(basis, []words.Nat{want}).encode()) {
				s.Errorf("seed %d: the small shares do not add up", seed)
			}
		})
	}
}
