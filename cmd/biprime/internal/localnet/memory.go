package localnet

import (
	"fmt"

	"github.com/biprime/biprime/config"
)

// CheckFits refuses a ceremony that one process could not hold in so many bytes
// of memory, where 0 means that they are unknown.
func CheckFits(c config.Ceremony, memory int64) error {
	c = c.Normalized()
	need := memoryNeeded(c.Size(), c.Bits)
	if memory == 0 || need <= memory {
		return nil
	}
	most := c.Size()
	for most > 2 && memoryNeeded(most, c.Bits) > memory {
		most--
	}
	return fmt.Errorf("%d parties at %d bits need about %.1f GB in one process, and this machine has %.1f GB; use at most %d parties, or fewer bits",
		c.Size(), c.Bits, float64(need)/1e9, float64(memory)/1e9, most)
}

// memoryNeeded stays a little under measured peaks. A party holds a few OT conversations,
// which grow with a batch; and for each peer a connection, and its share of a batch.
func memoryNeeded(parties, bits int) int64 {
	n, batch := int64(parties), int64(min(bits/8, 256)*bits)
	return n*(5e6+120*batch) + n*(n-1)*(350e3+4*batch)
}
