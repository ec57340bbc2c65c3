//go:build !purego

package kernel

import (
	"slices"

	"golang.org/x/sys/cpu"
)

const neon = portable + 1 // with AES and PMULL

var tierNames = [...]string{portable: "portable", neon: "neon-aes"}

func bestTier() tier {
	if cpu.ARM64.HasAES && cpu.ARM64.HasPMULL {
		return neon
	}
	return portable
}

//go:noescape
func expandKeyNEON(schedule *schedule, key *Block)

func expandKeys(memory []schedule, keys []Block) []schedule {
	if active == portable {
		return nil
	}
	schedules := slices.Grow(memory, len(keys))[:len(keys)]
	for i := range keys {
		expandKeyNEON(&schedules[i], &keys[i])
	}
	return schedules
}

//go:noescape
func expandNEON(columns, sum *Column, schedules *schedule, counter *Block, leaves, mask uint64)

func (e *Expander) expand(columns []Column, sum *Column, mask uint8) {
	if active == portable {
		e.expandPortable(columns, sum, mask)
		return
	}
	schedules := e.schedules
	expandNEON(&columns[0], sum, &schedules[0], &e.counter, uint64(len(schedules)), uint64(mask))
}

//go:noescape
func permuteNEON(dst, src *Block, blocks int, schedule *schedule, offset *Block)

func (h *Hash) permute(dst, src []Block, offset *Block) {
	if active == portable {
		h.permutePortable(dst, src, offset)
		return
	}
	permuteNEON(&dst[0], &src[0], len(dst), &h.schedules[0], offset)
}

//go:noescape
func finishNEON(dst, src *Block, blocks int, schedule *schedule, index, domain uint64)

func (h *Hash) finish(dst, permuted []Block, tweak Tweak) {
	if active == portable {
		h.finishPortable(dst, permuted, tweak)
		return
	}
	finishNEON(&dst[0], &permuted[0], len(dst), &h.schedules[0], tweak.Index, tweak.Domain)
}

//go:noescape
func transposeNEON(rows *Rows, tile *Tile)

func transpose(rows *Rows, tile *Tile) {
	if active == portable {
		transposePortable(rows, tile)
		return
	}
	transposeNEON(rows, tile)
}

//go:noescape
func digestNEON(sums *Block, columns *Column, count int, key *Column)

func digest(sums []Block, columns []Column, key *Column) {
	if active == portable {
		digestPortable(sums, columns, key)
		return
	}
	digestNEON(&sums[0], &columns[0], len(sums), key)
}

//go:noescape
func bitPlaneNEON(plane *byte, values *uint16, count int, selector uint64)

func bitPlane(plane []byte, values []uint16, bit int) {
	if active == portable {
		bitPlanePortable(plane, values, bit)
		return
	}
	bitPlaneNEON(&plane[0], &values[0], len(values), 1<<(bit&15))
}

// The product's steps stay portable: they are multiplications, and Go's
// assembler has none for vectors of integers.

func (m *Modulus) offer(packed []byte, shares, factors []uint16, pads0, pads1 []Block) {
	m.offerPortable(packed, shares, factors, pads0, pads1)
}

func (m *Modulus) accept(packed []byte, shares, factors []uint16, bit int, pads []Block) bool {
	return m.acceptPortable(packed, shares, factors, bit, pads)
}
