package montgomery

import "math/bits"

// kernels are the loops that exist both in Go and in assembly.
//
// Numbers have the same count of limbs, a multiple of limbStep, each under
// 2^52 or 2^28. The product t has twice as many columns, which are sums of limb
// products, or of their halves, with no carries between them.
type kernels struct {
	// multiply sets t, which must be zero, to x·y.
	multiply func(t, x, y []vector)
	// square sets t, which must be zero, to x².
	square func(t, x []vector)
	// addDigits sets t, which must be zero, to x plus the same number in each lane.
	addDigits func(t, x []vector, digits []uint64)
	// reduce sets z to (t + q·n)/R, for the q < R that makes the division exact,
	// and t to zero. inverse is −1/n modulo the base of the limbs.
	reduce func(z, t, n []vector, inverse *vector)
	// lookup sets each lane of z to that lane of the entry that index names.
	lookup func(z, table []vector, index *vector)
}

// portable defines what the assembly computes, bit for bit. It is correct
// everywhere, but slower than arithmetic on full words.
var portable = kernels{
	multiply:  multiplyPortable,
	square:    func(t, x []vector) { multiplyPortable(t, x, x) },
	addDigits: addDigitsPortable,
	reduce:    reducePortable,
	lookup:    lookupPortable,
}

// halves returns the low and the high 52 bits of the product of two limbs. A
// product of narrow limbs stays whole.
func halves(x, y uint64) (low, high uint64) {
	if active.limbBits == narrowBits {
		return x * y, 0
	}
	hi, lo := bits.Mul64(x, y)
	return lo & limbMask(), hi<<(64-active.limbBits) | lo>>active.limbBits
}

// addRow adds x·factor to the columns at the start of t.
func addRow(t, x []vector, factor *vector) {
	for j := range x {
		for lane := range Lanes {
			low, high := halves(x[j][lane], factor[lane])
			t[j][lane] += low
			t[j+1][lane] += high
		}
	}
}

func multiplyPortable(t, x, y []vector) {
	for i := range y {
		addRow(t[i:], x, &y[i])
	}
}

func addDigitsPortable(t, x []vector, digits []uint64) {
	for i := range x {
		for lane := range Lanes {
			t[i][lane] = x[i][lane] + digits[i]
		}
	}
}

func reducePortable(z, t, n []vector, inverse *vector) {
	for i := range n {
		var q vector
		for lane := range Lanes {
			q[lane] = t[i][lane] * inverse[lane] & limbMask()
		}
		addRow(t[i:], n, &q)
		for lane := range Lanes {
			t[i+1][lane] += t[i][lane] >> active.limbBits
		}
	}
	var carry vector
	for i, column := range t[len(n):] {
		for lane := range Lanes {
			sum := column[lane] + carry[lane]
			z[i][lane], carry[lane] = sum&limbMask(), sum>>active.limbBits
		}
	}
	clear(t)
}

func lookupPortable(z, table []vector, index *vector) {
	clear(z)
	for number := range len(table) / len(z) {
		for lane := range Lanes {
			_, equal := bits.Sub64(index[lane]^uint64(number), 1, 0)
			for i := range z {
				z[i][lane] |= -equal & table[number*len(z)+i][lane]
			}
		}
	}
}
