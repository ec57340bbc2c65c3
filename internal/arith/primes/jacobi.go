package primes

import (
	"math/big"
	"math/bits"
)

// JacobiVarTime returns the Jacobi symbol (a/n): 0 if a and n have a common
// factor, else +1 or -1. It panics unless n is odd and positive.
//
// It runs Euclid's algorithm in Lehmer's form (Knuth, TAOCP volume 2, section
// 4.5.2), which finds half a word of quotients from the leading words alone,
// and follows the symbol through the quotients (see symbolState).
func JacobiVarTime(a, n *big.Int) int {
	if n.Sign() <= 0 || n.Bit(0) == 0 {
		panic("primes: the Jacobi symbol needs an odd, positive denominator")
	}
	if a.Sign() < 0 || a.Cmp(n) >= 0 {
		a = new(big.Int).Mod(a, n)
	}
	e := newEuclid(n.Bits(), a.Bits())
	for len(e.x) > 1 {
		if !e.leap() && !e.divide() {
			return 0 // The gcd is x, which is longer than a word.
		}
		e.normalize()
	}
	x, y, state := e.x[0], e.y[0], e.state
	for y != 0 {
		state = state.after(uint(x / y))
		x, y = y, x%y
	}
	if x != 1 {
		return 0
	}
	return state.sign()
}

// euclid is a pair x >= y >= 0 on its way to (gcd, 0). Both have the same
// number of words, and x has no leading zero word.
type euclid struct {
	x, y  []big.Word
	state symbolState
}

// newEuclid starts on the symbol (y/x), with copies of x and y.
func newEuclid(x, y []big.Word) euclid {
	size := len(x)
	words := make([]big.Word, 2*size)
	e := euclid{x: words[:size:size], y: words[size:]}
	copy(e.x, x)
	copy(e.y, y)
	e.state = symbol{x: uint8(e.x[0] % 4), y: uint8(e.y[0] % 4), overX: true}.pack()
	return e
}

// leap takes as many steps as the leading words allow, and reports whether it
// took any.
//
// Each remainder is ±(u·x − v·y) with u <= v, so the bits that were cut off
// change it by less than v units of the leading word: while the estimate is at
// least v, the true remainder is positive. That is all the symbol needs. The
// last quotient may be one too small, which normalize makes up for.
func (e *euclid) leap() bool {
	top := len(e.x) - 1
	shift := uint(bits.LeadingZeros(uint(e.x[top])))
	x := uint(e.x[top]<<shift | e.x[top-1]>>(bits.UintSize-shift))
	y := uint(e.y[top]<<shift | e.y[top-1]>>(bits.UintSize-shift))

	var u0, v0, u1, v1 uint = 1, 0, 0, 1
	state, steps := e.state, 0
	for ; y != 0; steps++ {
		q, r := x/y, x%y
		v := v0 + q*v1
		if r < v {
			break
		}
		x, y = y, r
		u0, u1 = u1, u0+q*u1
		v0, v1 = v1, v
		state = state.after(q)
	}
	if steps == 0 {
		return false
	}
	if steps%2 == 1 { // The signs alternate.
		e.x, e.y = e.y, e.x
		u0, v0, u1, v1 = v0, u0, v1, u1
	}
	combine(e.x, e.y, u0, v0, u1, v1)
	e.state = state
	return true
}

// combine sets x, y = u0·x − v0·y, v1·y − u1·x. The factors are at most half a
// word long. Neither result is negative or longer than the inputs, so it can
// work in two's complement, where −v·y is v·^y + v.
func combine(x, y []big.Word, u0, v0, u1, v1 uint) {
	y = y[:len(x)]
	carryX, carryY := v0, u1
	for i := range x {
		xi, yi := uint(x[i]), uint(y[i])
		carryX, x[i] = sumOfProducts(u0, xi, v0, ^yi, carryX)
		carryY, y[i] = sumOfProducts(v1, yi, u1, ^xi, carryY)
	}
}

// sumOfProducts returns the high and the low word of a·b + c·d + e.
func sumOfProducts(a, b, c, d, e uint) (uint, big.Word) {
	hi, lo := bits.Mul(a, b)
	otherHi, otherLo := bits.Mul(c, d)
	lo, carry := bits.Add(lo, otherLo, 0)
	hi, _ = bits.Add(hi, otherHi, carry)
	lo, carry = bits.Add(lo, e, 0)
	hi, _ = bits.Add(hi, 0, carry)
	return hi, big.Word(lo)
}

// divide takes one step at full precision, for the rare quotient that the
// leading words cannot give. It reports false if y is zero.
func (e *euclid) divide() bool {
	var x, y, q, r big.Int
	if y.SetBits(e.y).Sign() == 0 {
		return false
	}
	q.QuoRem(x.SetBits(e.x), &y, &r)
	clear(e.x)
	copy(e.x, r.Bits())
	e.x, e.y = e.y, e.x
	e.state = e.state.after(2*q.Bit(1) + q.Bit(0))
	return true
}

// normalize drops leading zero words and restores x >= y.
func (e *euclid) normalize() {
	i := len(e.x) - 1
	for i > 0 && e.x[i]|e.y[i] == 0 {
		i--
	}
	e.x, e.y = e.x[:i+1], e.y[:i+1]
	for i > 0 && e.x[i] == e.y[i] {
		i--
	}
	if e.x[i] < e.y[i] {
		e.x, e.y = e.y, e.x
		e.state = e.state.after(0)
	}
}
