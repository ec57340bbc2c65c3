package committee_test

import (
	"math/big"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/committee"
	"github.com/biprime/biprime/config"
)

// Among 3 validators of equal stake, 6 seats can fall in 729 ways. Counting them
// uses no formula.
func TestOddsCountEveryOutcome(t *testing.T) {
	const validators, seats, outcomes = 3, 6, 729
	for cheaters := range validators + 1 {
		var atLeast [seats + 1]int64
		for outcome := range outcomes {
			won := 0
			for range seats {
				if outcome%validators < cheaters {
					won++
				}
				outcome /= validators
			}
			for k := range won + 1 {
				atLeast[k]++
			}
		}
		f := big.NewRat(int64(cheaters), validators)
		merged := committee.Committee{Seats: make([]peer.ID, seats), Ceremony: config.Ceremony{Parties: make([]config.Party, 5), MinParties: 3}}
		for name, test := range map[string]struct {
			got *big.Rat
			k   int
		}{
			"unsafe, all take part": {plan(seats, 0, 0).Unsafe(f), seats},
			"unsafe, min_parties":   {plan(seats, 4, 0).Unsafe(f), 4},
			"unsafe, threshold":     {plan(seats, 0, 5).Unsafe(f), 5},
			"unsafe, both":          {plan(seats, 4, 2).Unsafe(f), 2},
			"blocked":               {plan(seats, 4, 0).Blocked(f), 1},
			"boycotted":             {merged.Boycotted(f), 3},
		} {
			if want := big.NewRat(atLeast[test.k], outcomes); test.got.Cmp(want) != 0 {
				t.Errorf("f = %v, %s: got %v, want %v", f, name, test.got, want)
			}
		}
	}
}

// The distribution grows by one seat at a time here, as Pascal's triangle does.
func TestOddsAreExactForTheMostSeats(t *testing.T) {
	const seats = 256
	ways, all := []*big.Int{big.NewInt(1)}, big.NewInt(1) // ways[i]/all is the chance of i seats, for f = 2/5
	for range seats {
		ways = append(ways, new(big.Int))
		for i := len(ways) - 1; i >= 0; i-- {
			ways[i].Mul(ways[i], big.NewInt(3))
			if i > 0 {
				ways[i].Add(ways[i], new(big.Int).Lsh(ways[i-1], 1))
			}
		}
		all.Mul(all, big.NewInt(5))
	}
	tail := new(big.Int)
	for k := seats; k >= 2; k-- {
		want := new(big.Rat).SetFrac(tail.Add(tail, ways[k]), all)
		if k%16 > 2 {
			continue
		}
		if got := plan(seats, 0, k).Unsafe(big.NewRat(2, 5)); got.Cmp(want) != 0 {
			t.Fatalf("threshold %d: got %v, want %v", k, got, want)
		}
	}
}
