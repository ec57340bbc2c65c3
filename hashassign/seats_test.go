package hashassign_test

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/biprime/biprime/hashassign"
)

func power(base, exponent int64) *big.Int {
	return new(big.Int).Exp(big.NewInt(base), big.NewInt(exponent), nil)
}

// stakes returns each multiple of unit.
func stakes(unit *big.Int, multiples ...int64) (all []*big.Int) {
	for _, multiple := range multiples {
		all = append(all, new(big.Int).Mul(unit, big.NewInt(multiple)))
	}
	return all
}

// The expected values come from an independent implementation in Python.
func TestSeatsKnownAnswers(t *testing.T) {
	for _, test := range []struct {
		stakes []*big.Int
		want   []int
	}{
		{stakes(big.NewInt(1), 3, 0, 1, 4, 1), []int{3, 0, 2, 0, 3, 4, 0, 0, 3, 4, 2, 0}},
		{[]*big.Int{power(2, 300), power(3, 190), new(big.Int), power(5, 129)}, []int{1, 1, 1, 1, 0, 3, 3, 1, 1, 3, 1, 3}},
	} {
		if got := (hashassign.Seed{1}).Seats(len(test.want), test.stakes); !slices.Equal(got, test.want) {
			t.Errorf("stakes %v: got %v, want %v", test.stakes, got, test.want)
		}
	}
}

// The total is 3/4 of a power of two, where reducing a hash of the total's size
// would give the lowest third half of the seats. Pairs of seats must come as
// often as independent ones do, within five standard deviations.
func TestSeatsAreIndependentAndByStake(t *testing.T) {
	const pairs = 4000
	multiples := []int64{0, 2, 0, 1, 3, 0}
	for _, exponent := range []int64{0, 5, 61, 253, 600} {
		holders := hashassign.Seed{2}.Seats(2*pairs, stakes(power(2, exponent), multiples...))
		counts := map[[2]int]float64{}
		for pair := range slices.Chunk(holders, 2) {
			counts[[2]int(pair)]++
		}
		for i, a := range multiples {
			for j, b := range multiples {
				want := float64(pairs*a*b) / 36
				if got := counts[[2]int{i, j}]; math.Abs(got-want) > 5*math.Sqrt(want) {
					t.Errorf("in units of 2^%d, %d and %d were drawn %.0f times, want about %.0f", exponent, i, j, got, want)
				}
			}
		}
	}
}
