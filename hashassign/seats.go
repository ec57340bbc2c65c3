package hashassign

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/hashing"
)

// Seats draws each of count seats independently, and returns its holder as an
// index into stakes. The chance of index i is exactly its part of all stake.
// It panics on a negative stake, and if there is no stake at all.
func (s Seed) Seats(count int, stakes []*big.Int) []int {
	total := new(big.Int)
	for _, stake := range stakes {
		if stake.Sign() < 0 {
			panic("hashassign: negative stake")
		}
		total.Add(total, stake)
	}
	if count < 1 || total.Sign() == 0 {
		panic("hashassign: no seats, or no stake")
	}
	tickets, waiting := make([]*big.Int, count), make([]int, count)
	for seat := range count {
		tickets[seat], waiting[seat] = s.ticket(seat, total), seat
	}
	// Laid end to end, the stakes cover [0, total). One walk along them meets
	// the tickets in ascending order.
	slices.SortFunc(waiting, func(a, b int) int { return tickets[a].Cmp(tickets[b]) })
	holders, end := make([]int, count), new(big.Int)
	for i, stake := range stakes {
		end.Add(end, stake)
		for len(waiting) > 0 && tickets[waiting[0]].Cmp(end) < 0 {
			holders[waiting[0]], waiting = i, waiting[1:]
		}
	}
	return holders
}

// ticket is uniform in [0, total). Each attempt succeeds at least half the time.
func (s Seed) ticket(seat int, total *big.Int) *big.Int {
	length := (total.BitLen() + 7) / 8
	for attempt := 0; ; attempt++ {
		digits := hashing.Expand(length, "biprime/1/seat", s[:], hashing.Int(seat), hashing.Int(attempt))
		digits[0] &= 0xff >> (8*length - total.BitLen())
		if ticket := new(big.Int).SetBytes(digits); ticket.Cmp(total) < 0 {
			return ticket
		}
	}
}
