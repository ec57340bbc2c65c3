// Package hashassign gives the parties of a ceremony their roles without any
// message: everyone derives them from the same seed by SHA-256. The seats of a
// committee are drawn in the same way.
//
// Parties are numbered from 0. All functions are pure, and panic on a count
// that is not positive.
package hashassign

import (
	"encoding/binary"

	"github.com/biprime/biprime/internal/hashing"
)

// Seed is the outcome of the parties' coin toss, or comes from a public beacon.
type Seed [32]byte

// Hm is the paper's H_m, counted from 0: it maps the seed, a label and some
// numbers to a uniform value in [0, m).
func (s Seed) Hm(m int, label string, numbers ...int) int {
	if m < 1 {
		panic("hashassign: empty range")
	}
	encoded := make([]byte, 0, 8*len(numbers))
	for _, number := range numbers {
		encoded = binary.BigEndian.AppendUint64(encoded, uint64(number))
	}
	// Dropping the lowest 2^64 mod m values leaves a whole number of ranges.
	surplus := -uint64(m) % uint64(m)
	for attempt := 0; ; attempt++ {
		digest := hashing.Sum("biprime/1/assign", s[:], []byte(label), encoded, hashing.Int(attempt))
		if value := binary.BigEndian.Uint64(digest[:]); value >= surplus {
			return int(value % uint64(m))
		}
	}
}

// Leader elects, among n parties, the one that tests a batch's candidate.
func (s Seed) Leader(n, batch, candidate int) int {
	return s.Hm(n, "leader", batch, candidate)
}

// OTSender returns which of the parties i and j sends in their oblivious
// transfers. The order of the arguments does not matter.
func (s Seed) OTSender(i, j int) int {
	pair := [2]int{min(i, j), max(i, j)}
	return pair[s.Hm(2, "ot sender", pair[0], pair[1])]
}
