// Package montgomery multiplies modulo eight numbers at once, one in each lane
// of an AVX-512 register or of two AVX2 ones.
//
// A value x is held as x·R mod N, where R is the base of the limbs to their number, and
// is only reduced to below 2N. Since R >= 4N, products stay below 2N without a
// conditional subtraction (Walter, "Montgomery exponentiation needs no final
// subtractions", 1999).
//
// Moduli are public. Mul, Square and Lookup run in constant time.
package montgomery

import (
	"math/big"
	"slices"
)

// Lanes is the number of moduli that cost as much as one.
const Lanes = 8

// MaxBits is the size of the largest modulus. It has fewer than 256 narrow limbs,
// so neither a product nor its reduction can overflow a column.
const MaxBits = 6144

// Moduli is a modulus for each lane, with working space for one goroutine.
// Its methods take Nats from its own NewNat or ImportVarTime, and a result may
// overwrite an operand.
type Moduli struct {
	values  []*big.Int
	n       Nat
	inverse vector   // −1/n modulo the base of the limbs
	product []vector // zero between calls
	kernels kernels
}

// NewModuli takes one to Lanes odd, positive numbers of at most MaxBits bits,
// and panics on anything else. All lanes cost as much as the longest.
func NewModuli(values []*big.Int) *Moduli {
	if len(values) == 0 || len(values) > Lanes {
		panic("montgomery: wrong number of moduli")
	}
	limbs := 0
	for _, n := range values {
		if n.Sign() <= 0 || n.Bit(0) == 0 || n.BitLen() > MaxBits {
			panic("montgomery: modulus is not odd, positive and at most MaxBits long")
		}
		limbs = max(limbs, Limbs(n.BitLen()))
	}
	m := &Moduli{values: values, n: make(Nat, limbs), product: make([]vector, 2*limbs), kernels: active.kernelsFor(limbs, len(values))}
	for lane := range Lanes {
		m.n.setLane(lane, values[lane%len(values)]) // Idle lanes need a modulus too.
		m.inverse[lane] = minusInverse(m.n[0][lane])
	}
	return m
}

// minusInverse returns −1/n modulo the base of the limbs. An odd n is its own inverse modulo 8, and
// each step of Newton's method doubles the number of right bits.
func minusInverse(n uint64) uint64 {
	inverse := n
	for right := 3; right < active.limbBits; right *= 2 {
		inverse *= 2 - n*inverse
	}
	return -inverse & limbMask()
}

// NewNat returns zero in every lane.
func (m *Moduli) NewNat() Nat { return make(Nat, len(m.n)) }

// ImportVarTime brings one integer for each modulus into Montgomery form.
func (m *Moduli) ImportVarTime(values []*big.Int) Nat {
	x := m.NewNat()
	var shifted, residue big.Int
	for lane, n := range m.values {
		x.setLane(lane, residue.Mod(shifted.Lsh(values[lane], uint(len(x)*active.limbBits)), n))
	}
	return x
}

// ExportVarTime returns the fully reduced value of x for each modulus.
func (m *Moduli) ExportVarTime(x Nat) []*big.Int {
	plain := m.NewNat()
	copy(m.product, m.sized(x))
	m.reduce(plain)
	values := make([]*big.Int, len(m.values))
	for lane, n := range m.values {
		values[lane] = plain.lane(lane)
		if values[lane].Cmp(n) == 0 { // (x + q·N)/R is at most N.
			values[lane].SetInt64(0)
		}
	}
	return values
}

// Mul sets z to x·y.
func (m *Moduli) Mul(z, x, y Nat) {
	m.kernels.multiply(m.product, m.sized(x), m.sized(y))
	m.reduce(z)
}

// Square sets z to x², with three quarters of the work of Mul.
func (m *Moduli) Square(z, x Nat) {
	m.kernels.square(m.product, m.sized(x))
	m.reduce(z)
}

// Fold sets each lane of z to x divided by some power of two, which keeps its
// gcd with the modulus. Each modulus-length of x costs half a Mul.
func (m *Moduli) Fold(z Nat, x Digits) {
	clear(z)
	for chunk := range slices.Chunk(x, len(m.n)) {
		if missing := len(m.n) - len(chunk); missing > 0 {
			chunk = slices.Concat(chunk, make(Digits, missing))
		}
		m.kernels.addDigits(m.product, m.sized(z), chunk)
		m.reduce(z)
	}
}

// A Table is a list of Nats from which each lane can pick one in secret.
type Table struct {
	limbs   int
	entries []vector
}

// NewTable returns a table of one or more entries, all zero.
func (m *Moduli) NewTable(entries int) Table {
	return Table{len(m.n), make([]vector, entries*len(m.n))}
}

// Entry returns entry i itself, not a copy. The index is public.
func (t Table) Entry(i int) Nat { return t.entries[i*t.limbs : (i+1)*t.limbs] }

// Lookup sets each lane of z to that lane of the entry that index names. It
// reads the whole table, whatever the index. z must not be part of the table.
func (m *Moduli) Lookup(z Nat, table Table, index *[Lanes]uint64) {
	m.sized(table.Entry(0))
	m.kernels.lookup(m.sized(z), table.entries, index)
}

func (m *Moduli) reduce(z Nat) {
	if active.limbBits == narrowBits && 2*len(m.n) >= 255 { // the two together could overflow
		for i := range len(m.product) - 1 {
			for lane, column := range m.product[i] {
				m.product[i][lane] = column & (1<<narrowBits - 1)
				m.product[i+1][lane] += column >> narrowBits
			}
		}
	}
	m.kernels.reduce(m.sized(z), m.product, m.n, &m.inverse)
}

// sized stands in for the bounds checks that the assembly lacks.
func (m *Moduli) sized(x Nat) Nat {
	if len(x) != len(m.n) {
		panic("montgomery: operand belongs to moduli of another size")
	}
	return x
}
