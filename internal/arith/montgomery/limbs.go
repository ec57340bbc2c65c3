package montgomery

import (
	"encoding/binary"
	"math/big"
)

// limbStep is the kernels' smallest block.
const limbStep = 5

// A vector holds the same limb of each lane.
type vector = [Lanes]uint64

// A Nat is one number for each lane, least significant limb first.
type Nat []vector

// Limbs returns the length of a Nat for a modulus of so many bits, which the
// cost of every operation depends on. Two spare bits make R at least 4N.
func Limbs(bits int) int {
	stepBits := limbStep * active.limbBits
	return (bits + 2 + stepBits - 1) / stepBits * limbStep
}

// Digits is one public number of any length, in the base of the limbs, lowest digit first.
type Digits []uint64

// NewDigits converts the absolute value of x.
func NewDigits(x *big.Int) Digits {
	digits := make(Digits, (x.BitLen()+active.limbBits-1)/active.limbBits)
	bytes := x.FillBytes(digitBuffer(len(digits)))
	for i := range digits {
		word, shift := digitAt(bytes, i)
		digits[i] = binary.BigEndian.Uint64(word) >> shift & limbMask()
	}
	return digits
}

// digitBuffer has room for a big-endian number of so many digits.
func digitBuffer(digits int) []byte { return make([]byte, digits*active.limbBits/8+8) }

// digitAt returns the eight bytes that hold digit i, and its place in them.
func digitAt(bytes []byte, i int) (word []byte, shift int) {
	end := len(bytes) - i*active.limbBits/8
	return bytes[end-8 : end], i * active.limbBits % 8
}

// setLane stores value in a lane that was zero.
func (x Nat) setLane(lane int, value *big.Int) {
	for i, digit := range NewDigits(value) {
		x[i][lane] = digit
	}
}

func (x Nat) lane(lane int) *big.Int {
	bytes := digitBuffer(len(x))
	for i := range x {
		word, shift := digitAt(bytes, i)
		binary.BigEndian.PutUint64(word, binary.BigEndian.Uint64(word)|x[i][lane]<<shift)
	}
	return new(big.Int).SetBytes(bytes)
}
