package crt

import (
	"math/big"
	"math/bits"

	"github.com/biprime/biprime/internal/arith/words"
)

const (
	// Moduli are handled in groups whose product fits groupBits, so that the
	// long multiplications are per group and not per modulus.
	groupBits = 56
	// maxWords keeps a sum of products of a word and a residue of a group
	// within 128 bits.
	maxWords = 128
)

// Basis converts between numbers and their residues modulo pairwise coprime
// moduli, whose product is P. It is safe for concurrent use.
type Basis struct {
	moduli []Modulus
	groups []group
	// multiples holds 2^j·P, largest first, to reduce a sum of one term below
	// P for each modulus. They are one word longer than P.
	multiples []words.Nat
}

// group is a run of moduli with the product G.
type group struct {
	members  []member
	cofactor words.Nat // P/G
	powers   []uint64  // 2^(64·j) mod G
}

type member struct {
	Modulus
	cofactor uint64 // G/m
	inverse  uint16 // (P/m)⁻¹ mod m
	word     uint64 // 2^64 mod m
}

// NewBasis prepares moduli, which must be pairwise coprime.
func NewBasis(moduli []int) *Basis {
	b := new(Basis)
	product := Product(moduli)
	length := words.For(product.BitLen())
	for rest := moduli; len(rest) > 0; {
		size, running := 0, uint64(1)
		for size < len(rest) && running < 1<<groupBits/uint64(rest[size]) {
			running *= uint64(rest[size])
			size++
		}
		b.groups = append(b.groups, newGroup(rest[:size], running, product, length))
		rest = rest[size:]
	}
	for _, m := range moduli {
		b.moduli = append(b.moduli, NewModulus(m))
	}
	for j := bits.Len(uint(len(moduli))) - 1; j >= 0; j-- {
		b.multiples = append(b.multiples, words.FromBigVarTime(new(big.Int).Lsh(product, uint(j)), length+1))
	}
	return b
}

func newGroup(moduli []int, groupProduct uint64, product *big.Int, length int) group {
	cofactor := new(big.Int).Div(product, new(big.Int).SetUint64(groupProduct))
	g := group{cofactor: words.FromBigVarTime(cofactor, length), powers: make([]uint64, maxWords)}
	g.powers[0] = 1
	for j := 1; j < maxWords; j++ {
		g.powers[j] = bits.Rem64(g.powers[j-1], 0, groupProduct)
	}
	for _, m := range moduli {
		modulus := big.NewInt(int64(m))
		others := new(big.Int).Div(product, modulus)
		g.members = append(g.members, member{
			Modulus:  NewModulus(m),
			cofactor: groupProduct / uint64(m),
			inverse:  uint16(others.ModInverse(others.Mod(others, modulus), modulus).Uint64()),
			word:     g.powers[1] % uint64(m),
		})
	}
	return g
}

// Product returns the product of moduli.
func Product(moduli []int) *big.Int {
	product := big.NewInt(1)
	for _, m := range moduli {
		product.Mul(product, big.NewInt(int64(m)))
	}
	return product
}

// Moduli returns the moduli in the order given. The caller must not change them.
func (b *Basis) Moduli() []Modulus { return b.moduli }

// Combine returns the number in [0, P) that has the given residues, as
// Σ (r·(P/m)⁻¹ mod m)·P/m mod P.
func (b *Basis) Combine(residues []uint16) words.Nat {
	x := make(words.Nat, len(b.multiples[0]))
	for _, g := range b.groups {
		var sum uint64
		for i := range g.members {
			m := &g.members[i]
			sum += uint64(m.Mul(residues[i], m.inverse)) * m.cofactor
		}
		x.AddMulWord(g.cofactor, sum)
		residues = residues[len(g.members):]
	}
	for _, multiple := range b.multiples {
		x.SubIfAtLeast(multiple)
	}
	return x[:len(x)-1]
}

// Split stores x modulo each modulus in residues. x has at most 128 words.
func (b *Basis) Split(residues []uint16, x words.Nat) {
	for _, g := range b.groups {
		var hi, lo, carry uint64
		for j, power := range g.powers[:len(x)] {
			h, l := bits.Mul64(x[j], power)
			lo, carry = bits.Add64(lo, l, 0)
			hi, _ = bits.Add64(hi, h, carry)
		}
		for i := range g.members {
			m := &g.members[i]
			residues[i] = m.Reduce(uint64(m.Reduce(hi))*m.word + uint64(m.Reduce(lo)))
		}
		residues = residues[len(g.members):]
	}
}
