package primes

import (
	"math/big"
	"slices"
	"testing"
)

func TestBetweenEverySmallRange(t *testing.T) {
	for low := -2; low < 130; low++ {
		var want []int
		for high := low - 2; high < 180; high++ {
			if got := Between(low, high); !slices.Equal(got, want) {
				t.Fatalf("Between(%d, %d) = %v, want %v", low, high, got, want)
			}
			if high >= low && big.NewInt(int64(high)).ProbablyPrime(0) {
				want = append(want, high)
			}
		}
	}
}

func TestBetweenCountsPrimes(t *testing.T) {
	for _, c := range []struct{ low, high, count int }{
		{0, 65537, 6542}, {0, 65538, 6543}, {0, 1_000_000, 78498}, {100_000, 1_000_000, 78498 - 9592},
	} {
		if got := len(Between(c.low, c.high)); got != c.count {
			t.Errorf("%d primes in [%d, %d), want %d", got, c.low, c.high, c.count)
		}
	}
}
