// Package crt is constant-time arithmetic modulo small numbers, and the
// Chinese remainder theorem over many of them.
package crt

import (
	"crypto/rand"
	"encoding/binary"
	"math"
	"math/bits"
)

// Modulus is a public modulus from 2 to 2^16−1.
type Modulus struct {
	m          uint64
	reciprocal uint64 // ⌊(2^64−1)/m⌋
}

// NewModulus prepares m.
func NewModulus(m int) Modulus {
	return Modulus{m: uint64(m), reciprocal: math.MaxUint64 / uint64(m)}
}

// Int returns the modulus.
func (m Modulus) Int() int { return int(m.m) }

// Bits returns ⌈log₂ m⌉, the size of a residue.
func (m Modulus) Bits() int { return bits.Len64(m.m - 1) }

// Reduce returns x mod m by Barrett's method, since the time of a division
// instruction depends on its operands.
func (m Modulus) Reduce(x uint64) uint16 {
	quotient, _ := bits.Mul64(x, m.reciprocal) // short by at most 1
	r := x - quotient*m.m - m.m
	return uint16(r + m.m&uint64(int64(r)>>63))
}

// Add returns a + b mod m, for residues a and b.
func (m Modulus) Add(a, b uint16) uint16 {
	r := uint64(a) + uint64(b) - m.m
	return uint16(r + m.m&uint64(int64(r)>>63))
}

// Sub returns a − b mod m, for residues a and b.
func (m Modulus) Sub(a, b uint16) uint16 {
	r := uint64(a) - uint64(b)
	return uint16(r + m.m&uint64(int64(r)>>63))
}

// Neg returns −a mod m, for a residue a.
func (m Modulus) Neg(a uint16) uint16 { return m.Sub(0, a) }

// Mul returns a·b mod m.
func (m Modulus) Mul(a, b uint16) uint16 { return m.Reduce(uint64(a) * uint64(b)) }

// Random fills residues with uniform values from crypto/rand.
func (m Modulus) Random(residues []uint16) {
	m.Sample(residues, func(random []byte) { rand.Read(random) })
}

// Sample fills residues with values as uniform as the bytes that fill gives. It
// samples by rejection (Lemire, 2019): its time depends only on what it throws away.
func (m Modulus) Sample(residues []uint16, fill func([]byte)) {
	surplus := uint16(1 << 16 % m.m)
	buffer := make([]byte, 2*len(residues))
	defer clear(buffer)
	for len(residues) > 0 {
		random := buffer[:2*len(residues)]
		fill(random)
		for ; len(random) > 0; random = random[2:] {
			scaled := uint64(binary.LittleEndian.Uint16(random)) * m.m
			if uint16(scaled) >= surplus {
				residues[0], residues = uint16(scaled>>16), residues[1:]
			}
		}
	}
}
