package mpc

import (
	"errors"
	"math/big"

	"github.com/biprime/biprime/internal/arith/primes"
)

// Every decoder knows the exact length to expect, accepts one encoding of each
// value, and checks its range.
var (
	errLength  = errors.New("wrong length")
	errRange   = errors.New("a value is out of range")
	errPadding = errors.New("stray bits at the end")
	errGroup   = errors.New("a value is outside the group")
)

// encodedSize returns the length of t's encoding.
func (t table) encodedSize() int {
	bits := 0
	for _, c := range t {
		bits += c.beta.Bits() * len(c.values)
	}
	return (bits + 7) / 8
}

// encode packs each residue into ⌈log₂ β⌉ bits, least significant first.
func (t table) encode() []byte {
	data := make([]byte, 0, t.encodedSize())
	var pending uint64
	var filled uint
	for _, c := range t {
		size := uint(c.beta.Bits())
		for _, value := range c.values {
			pending |= uint64(value) << filled
			for filled += size; filled >= 8; filled -= 8 {
				data = append(data, byte(pending))
				pending >>= 8
			}
		}
	}
	if filled > 0 {
		data = append(data, byte(pending))
	}
	return data
}

// decode overwrites t's residues with those in data.
func (t table) decode(data []byte) error {
	if len(data) != t.encodedSize() {
		return errLength
	}
	var pending uint64
	var filled uint
	for _, c := range t {
		size, beta := uint(c.beta.Bits()), uint64(c.beta.Int())
		for i := range c.values {
			for ; filled < size; filled += 8 {
				pending |= uint64(data[0]) << filled
				data = data[1:]
			}
			value := pending & (1<<size - 1)
			if value >= beta {
				return errRange
			}
			c.values[i] = uint16(value)
			pending >>= size
			filled -= size
		}
	}
	if pending != 0 {
		return errPadding
	}
	return nil
}

func encodeFlags(flags []bool) []byte {
	data := make([]byte, (len(flags)+7)/8)
	for i, flag := range flags {
		if flag {
			data[i/8] |= 1 << (i % 8)
		}
	}
	return data
}

func decodeFlags(data []byte, count int) ([]bool, error) {
	if len(data) != (count+7)/8 {
		return nil, errLength
	}
	if count%8 != 0 && data[count/8]>>(count%8) != 0 {
		return nil, errPadding
	}
	flags := make([]bool, count)
	for i := range flags {
		flags[i] = data[i/8]>>(i%8)&1 == 1
	}
	return flags, nil
}

// encodeNumbers writes each number in size bytes, big-endian.
func encodeNumbers(numbers []*big.Int, size int) []byte {
	data := make([]byte, size*len(numbers))
	for i, x := range numbers {
		x.FillBytes(data[i*size : (i+1)*size])
	}
	return data
}

// group is a subgroup of the units modulo N, told by the Jacobi symbol.
type group func(jacobi int) bool

func units(jacobi int) bool     { return jacobi != 0 }
func jacobiOne(jacobi int) bool { return jacobi == 1 }

// decodeNumbers reads a number below each of moduli, size bytes each.
func decodeNumbers(data []byte, size int, moduli []*big.Int) ([]*big.Int, error) {
	if len(data) != size*len(moduli) {
		return nil, errLength
	}
	numbers := make([]*big.Int, len(moduli))
	for i, n := range moduli {
		if numbers[i] = new(big.Int).SetBytes(data[i*size : (i+1)*size]); numbers[i].Cmp(n) >= 0 {
			return nil, errRange
		}
	}
	return numbers, nil
}

// decodeElements is decodeNumbers for members of g.
func decodeElements(data []byte, size int, moduli []*big.Int, g group) ([]*big.Int, error) {
	elements, err := decodeNumbers(data, size, moduli)
	for i, x := range elements {
		if !g(primes.JacobiVarTime(x, moduli[i])) {
			return nil, errGroup
		}
	}
	return elements, err
}
