package kernel

import (
	"encoding/binary"
	"math/bits"
)

// Digest adds to sums[i] the inner product of columns[i] with key, both read
// as 64 polynomials over GF(2) of 64 coefficients. The sums stay unreduced.
func Digest(sums []Block, columns []Column, key *Column) {
	if len(sums) != len(columns) || len(sums) == 0 {
		panic("kernel: each column needs one sum")
	}
	digest(sums, columns, key)
}

// Reduce maps a sum into GF(2^64), modulo x^64 + x^4 + x^3 + x + 1.
func Reduce(sum *Block) uint64 {
	low, high := Halves(sum)
	high ^= high>>60 ^ high>>61 ^ high>>63
	return low ^ high ^ high<<1 ^ high<<3 ^ high<<4
}

// comb selects every fourth bit.
const comb = 0x1111111111111111

func digestPortable(sums []Block, columns []Column, key *Column) {
	for i := range columns {
		low, high := innerProduct(&columns[i], key)
		XOR(&sums[i], &sums[i], low, high)
	}
}

// innerProduct multiplies without carries by multiplying integers that have
// only every fourth bit set. At most 15 ones then meet in one position, so
// their carries stay in the three bits above it, which the comb drops. The
// key's top four bits would make that 16, and are multiplied apart.
func innerProduct(column, key *Column) (low, high uint64) {
	const top = 0xf << 60
	for shift := range 4 {
		mask := uint64(comb) << shift
		// a<n> keeps the bits that, times the key's bits n mod 4, land under mask.
		a1, a2, a3 := bits.RotateLeft64(mask, -1), bits.RotateLeft64(mask, -2), bits.RotateLeft64(mask, -3)
		var combedLow, combedHigh uint64
		for i := 0; i < ColumnBytes; i += 8 {
			a, k := binary.LittleEndian.Uint64(column[i:]), binary.LittleEndian.Uint64(key[i:])
			h0, l0 := bits.Mul64(a&mask, k&(comb&^top))
			h1, l1 := bits.Mul64(a&a1, k&(comb<<1&^top))
			h2, l2 := bits.Mul64(a&a2, k&(comb<<2&^top))
			h3, l3 := bits.Mul64(a&a3, k&(comb<<3&^top))
			combedLow ^= l0 ^ l1 ^ l2 ^ l3
			combedHigh ^= h0 ^ h1 ^ h2 ^ h3
			topHigh, topLow := bits.Mul64(a&mask, k&top)
			low, high = low^topLow, high^topHigh
		}
		low, high = low^combedLow&mask, high^combedHigh&mask
	}
	return low, high
}
