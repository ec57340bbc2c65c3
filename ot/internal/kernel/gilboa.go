package kernel

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	// Lanes divides the number of values in every call. That many corrections
	// fill a whole number of bytes.
	Lanes = 8
	// Slack is how far past its corrections Offer may write and Accept may read.
	Slack = 16
	// MaxModulus keeps the assembly's unreduced sums within 32 bits.
	MaxModulus = 1<<12 - 1
)

// A Modulus is a public number from 2 to MaxModulus, ready for arithmetic.
type Modulus struct {
	value      uint64
	width      int       // ⌈log₂ value⌉
	reciprocal uint64    // ⌊(2^64 − 1) / value⌋
	weights    [8]uint16 // 2^(16i) mod value
}

// NewModulus prepares m.
func NewModulus(m uint16) Modulus {
	if m < 2 || m > MaxModulus {
		panic("kernel: modulus out of range")
	}
	modulus := Modulus{value: uint64(m), width: bits.Len16(m - 1), reciprocal: math.MaxUint64 / uint64(m)}
	weight := uint32(1)
	for i := range modulus.weights {
		modulus.weights[i] = uint16(weight)
		weight = weight << 16 % uint32(m)
	}
	return modulus
}

// Width is the number of bits in a residue.
func (m *Modulus) Width() int { return m.width }

// PackedBytes is the size of count corrections, count a multiple of Lanes.
func (m *Modulus) PackedBytes(count int) int { return count / Lanes * m.width }

// Offer is the sender's step of Gilboa's product for one bit of the receiver's
// factors, taken from the top bit down. With pads read as little-endian
// integers, and everything modulo m:
//
//	correction[i] = pads0[i] − pads1[i] + factors[i]
//	shares[i]     = 2·shares[i] − pads0[i]
//
// The corrections go to packed, Width bits each, lowest bit first.
func (m *Modulus) Offer(packed []byte, shares, factors []uint16, pads0, pads1 []Block) {
	m.checkStep(packed, shares, factors, pads0)
	m.offer(packed, shares, factors, pads0, pads1[:len(pads0)])
}

// Accept is the receiver's step, and reports whether every correction was
// below m. If not, the shares are meaningless.
//
//	shares[i] = 2·shares[i] + pads[i] + (that bit of factors[i])·correction[i]
func (m *Modulus) Accept(packed []byte, shares, factors []uint16, bit int, pads []Block) bool {
	m.checkStep(packed, shares, factors, pads)
	return m.accept(packed, shares, factors, bit, pads)
}

func (m *Modulus) checkStep(packed []byte, shares, factors []uint16, pads []Block) {
	n := len(shares)
	if n == 0 || n%Lanes != 0 || len(factors) != n || len(pads) != n || len(packed) < m.PackedBytes(n)+Slack {
		panic("kernel: the lengths in a product step do not match")
	}
}

// BitPlane packs the given bit of each value into plane, lowest bit first.
func BitPlane(plane []byte, values []uint16, bit int) {
	if len(plane) == 0 || len(values) != Lanes*len(plane) {
		panic("kernel: each byte of a plane takes 8 values")
	}
	bitPlane(plane, values, bit)
}

func bitPlanePortable(plane []byte, values []uint16, bit int) {
	for i := range plane {
		var packed byte
		for lane, value := range (*[Lanes]uint16)(values[Lanes*i:]) {
			packed |= byte(value>>(bit&15)&1) << lane
		}
		plane[i] = packed
	}
}

// fold returns a number below 2^34·m that is congruent to pad.
func (m *Modulus) fold(pad *Block) uint64 {
	low, high := Halves(pad)
	return low&math.MaxUint32 + (low>>32)*uint64(m.weights[2]) +
		(high&math.MaxUint32)*uint64(m.weights[4]) + (high>>32)*uint64(m.weights[6])
}

// reduce is Barrett's reduction: the quotient falls short by at most one.
func (m *Modulus) reduce(x uint64) uint64 {
	quotient, _ := bits.Mul64(x, m.reciprocal)
	x -= (quotient + 1) * m.value
	return x + m.value&uint64(int64(x)>>63)
}

func (m *Modulus) offerPortable(packed []byte, shares, factors []uint16, pads0, pads1 []Block) {
	lift := m.value << 34 // keeps the differences positive
	var pending uint64    // the bits of the byte that is not yet full
	for i := range shares {
		pad0, pad1 := m.fold(&pads0[i]), m.fold(&pads1[i])
		shares[i] = uint16(m.reduce(2*uint64(shares[i]) + lift - pad0))
		at := uint(i * m.width)
		pending |= m.reduce(pad0+lift-pad1+uint64(factors[i])) << (at % 8)
		binary.LittleEndian.PutUint32(packed[at/8:], uint32(pending))
		pending >>= (at%8 + uint(m.width)) & 24
	}
}

func (m *Modulus) acceptPortable(packed []byte, shares, factors []uint16, bit int, pads []Block) bool {
	var largest uint64
	for i := range shares {
		at := uint(i * m.width)
		correction := uint64(binary.LittleEndian.Uint32(packed[at/8:])) >> (at % 8) & (1<<m.width - 1)
		largest = max(largest, correction)
		chosen := -uint64(factors[i] >> (bit & 15) & 1)
		shares[i] = uint16(m.reduce(2*uint64(shares[i]) + m.fold(&pads[i]) + correction&chosen))
	}
	return largest < m.value
}
