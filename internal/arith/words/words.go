// Package words is arithmetic on secret numbers of a fixed, public length.
// Its running time depends on lengths only, except where a name says VarTime.
package words

import (
	"crypto/rand"
	"encoding/binary"
	"math/big"
	"math/bits"
)

// Nat is a number modulo 2^(64·len), least significant word first. The second
// operand of a method may be shorter than its receiver, but not longer.
type Nat []uint64

// For returns how many words hold a number of the given size.
func For(bits int) int { return (bits + 63) / 64 }

// Add sets z to z + x.
func (z Nat) Add(x Nat) { z.AddMulWord(x, 1) }

// Sub sets z to z − x.
func (z Nat) Sub(x Nat) {
	var borrow uint64
	for i, word := range x {
		z[i], borrow = bits.Sub64(z[i], word, borrow)
	}
	for i := len(x); i < len(z); i++ {
		z[i], borrow = bits.Sub64(z[i], 0, borrow)
	}
}

// less returns 1 if z < x, and otherwise 0. Both have the same length.
func (z Nat) less(x Nat) (borrow uint64) {
	x = x[:len(z)]
	for i := range z {
		_, borrow = bits.Sub64(z[i], x[i], borrow)
	}
	return borrow
}

// SubIfAtLeast sets z to z − x if z ≥ x. Both have the same length.
func (z Nat) SubIfAtLeast(x Nat) {
	x = x[:len(z)]
	mask := z.less(x) - 1
	var borrow uint64
	for i := range z {
		z[i], borrow = bits.Sub64(z[i], x[i]&mask, borrow)
	}
}

// Lesser sets z to the lesser of z and x. Both have the same length.
func (z Nat) Lesser(x Nat) {
	mask := -x.less(z)
	for i := range z {
		z[i] ^= (z[i] ^ x[i]) & mask
	}
}

// AddMulWord sets z to z + x·y.
func (z Nat) AddMulWord(x Nat, y uint64) {
	var carry uint64
	low := z[:len(x)]
	for i, word := range x {
		hi, lo := bits.Mul64(word, y)
		lo, c := bits.Add64(lo, low[i], 0)
		hi, _ = bits.Add64(hi, 0, c)
		low[i], c = bits.Add64(lo, carry, 0)
		carry, _ = bits.Add64(hi, 0, c)
	}
	for i := len(x); i < len(z); i++ {
		z[i], carry = bits.Add64(z[i], carry, 0)
	}
}

// AddMul sets z to z + x·y.
func (z Nat) AddMul(x, y Nat) {
	for i, word := range y {
		z[i:].AddMulWord(x[:min(len(x), len(z)-i)], word)
	}
}

// ShiftRight sets z to ⌊z / 2^n⌋, for n below 64.
func (z Nat) ShiftRight(n uint) {
	var above uint64
	for i := len(z) - 1; i >= 0; i-- {
		z[i], above = z[i]>>n|above<<(64-n), z[i]
	}
}

// Widen returns a copy of z with the given, no smaller, length.
func (z Nat) Widen(length int) Nat {
	wide := make(Nat, length)
	copy(wide[:len(z)], z)
	return wide
}

// Bytes returns z in big-endian order, 8 bytes a word.
func (z Nat) Bytes() []byte {
	out := make([]byte, 0, 8*len(z))
	for i := len(z) - 1; i >= 0; i-- {
		out = binary.BigEndian.AppendUint64(out, z[i])
	}
	return out
}

// FromBytes is the inverse of Bytes.
func FromBytes(data []byte) Nat {
	z := make(Nat, len(data)/8)
	for i := range z {
		z[i] = binary.BigEndian.Uint64(data[len(data)-8*(i+1):])
	}
	return z
}

// Random returns a uniform number below 2^bits, in For(bits) words.
func Random(bits int) Nat {
	data := make([]byte, 8*For(bits))
	defer clear(data)
	rand.Read(data)
	z := FromBytes(data)
	if spare := 64*len(z) - bits; spare > 0 {
		z[len(z)-1] >>= spare
	}
	return z
}

// RandomBelow returns a uniform number below the public bound, in length words.
// Its time depends only on the numbers that it throws away.
func RandomBelow(bound *big.Int, length int) Nat {
	limit := FromBigVarTime(bound, For(bound.BitLen()))
	for {
		if z := Random(bound.BitLen()); z.less(limit) == 1 {
			defer clear(z)
			return z.Widen(length)
		}
	}
}

// FromBigVarTime returns x in length words. It panics if x does not fit.
func FromBigVarTime(x *big.Int, length int) Nat {
	data := x.FillBytes(make([]byte, 8*length))
	defer clear(data)
	return FromBytes(data)
}

// BigVarTime returns z as a big.Int.
func (z Nat) BigVarTime() *big.Int {
	data := z.Bytes()
	defer clear(data)
	return new(big.Int).SetBytes(data)
}

// Wipe overwrites the numbers, as far as math/big lets them be reached.
func Wipe(numbers ...*big.Int) {
	for _, x := range numbers {
		if x != nil {
			clear(x.Bits()[:cap(x.Bits())])
			x.SetInt64(0)
		}
	}
}
