//go:build amd64 && !purego

package kernel

import (
	"slices"

	"golang.org/x/sys/cpu"
)

const (
	avx2   = portable + 1 // with AES-NI and PCLMULQDQ
	avx512 = portable + 2 // with VAES, VPCLMULQDQ, GFNI and VBMI
)

var tierNames = [...]string{portable: "portable", avx2: "avx2-aesni", avx512: "avx512-vaes"}

func bestTier() tier {
	x := &cpu.X86
	switch {
	case !x.HasAVX2 || !x.HasAES || !x.HasPCLMULQDQ || !x.HasBMI1:
		return portable
	case x.HasAVX512F && x.HasAVX512BW && x.HasAVX512VBMI && x.HasAVX512VAES && x.HasAVX512VPCLMULQDQ && x.HasAVX512GFNI:
		return avx512
	default:
		return avx2
	}
}

func expandKeys(memory []schedule, keys []Block) []schedule {
	if active == portable {
		return nil
	}
	schedules := slices.Grow(memory, len(keys))[:len(keys)]
	for i := range keys {
		expandKeyAVX2(&schedules[i], &keys[i])
	}
	return schedules
}

func (e *Expander) expand(columns []Column, sum *Column, mask uint8) {
	switch schedules := e.schedules; active {
	case avx512:
		expandAVX512(&columns[0], sum, &schedules[0], &e.counter, uint64(len(schedules)), uint64(mask))
	case avx2:
		expandAVX2(&columns[0], sum, &schedules[0], &e.counter, uint64(len(schedules)), uint64(mask))
	default:
		e.expandPortable(columns, sum, mask)
	}
}

func (h *Hash) permute(dst, src []Block, offset *Block) {
	switch active {
	case avx512:
		permuteAVX512(&dst[0], &src[0], len(dst), &h.schedules[0], offset)
	case avx2:
		permuteAVX2(&dst[0], &src[0], len(dst), &h.schedules[0], offset)
	default:
		h.permutePortable(dst, src, offset)
	}
}

func (h *Hash) finish(dst, permuted []Block, tweak Tweak) {
	switch active {
	case avx512:
		finishAVX512(&dst[0], &permuted[0], len(dst), &h.schedules[0], tweak.Index, tweak.Domain)
	case avx2:
		finishAVX2(&dst[0], &permuted[0], len(dst), &h.schedules[0], tweak.Index, tweak.Domain)
	default:
		h.finishPortable(dst, permuted, tweak)
	}
}

func transpose(rows *Rows, tile *Tile) {
	switch active {
	case avx512:
		transposeAVX512((*[TileRows]Block)(rows), &tile[0])
	case avx2:
		transposeAVX2((*[TileRows]Block)(rows), &tile[0])
	default:
		transposePortable(rows, tile)
	}
}

func digest(sums []Block, columns []Column, key *Column) {
	switch active {
	case avx512:
		digestAVX512(&sums[0], &columns[0], len(sums), key)
	case avx2:
		digestAVX2(&sums[0], &columns[0], len(sums), key)
	default:
		digestPortable(sums, columns, key)
	}
}

func bitPlane(plane []byte, values []uint16, bit int) {
	if active == portable {
		bitPlanePortable(plane, values, bit)
		return
	}
	bitPlaneAVX2(&plane[0], &values[0], len(values), bit)
}

func (m *Modulus) offer(packed []byte, shares, factors []uint16, pads0, pads1 []Block) {
	if active == portable {
		m.offerPortable(packed, shares, factors, pads0, pads1)
		return
	}
	offerAVX2(&packed[0], &shares[0], &factors[0], &pads0[0], &pads1[0], len(shares),
		&m.weights, m.value, m.reciprocal>>32, uint64(m.width))
}

func (m *Modulus) accept(packed []byte, shares, factors []uint16, bit int, pads []Block) bool {
	if active == portable {
		return m.acceptPortable(packed, shares, factors, bit, pads)
	}
	return acceptAVX2(&packed[0], &shares[0], &factors[0], &pads[0], len(shares), bit,
		&m.weights, m.value, m.reciprocal>>32, uint64(m.width))
}
