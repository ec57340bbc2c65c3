package mpc

import (
	"fmt"
	"math/big"
	"math/bits"
	"slices"
	"sync"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/primes"
	"github.com/biprime/biprime/internal/arith/words"
)

// p ≡ q ≡ 3 (mod 4), as the biprimality test needs, and N ≡ 5 (mod 8), which
// makes the Jacobi symbol (2/N) = −1.
const (
	pMod8       = 3
	qMod8       = 7
	modulusMod8 = 5
)

const (
	// paperBound is the largest prime of the paper's trial division.
	paperBound = 3181
	// maxSmallModulus bounds the moduli of an OT product. The odd primes below it
	// have a product of 5,800 bits, enough to fix any modulus.
	maxSmallModulus = 4096
)

// params is everything public that follows from a Config. The parties must
// derive the same values on any machine, so nothing that shapes a message
// depends on rounding.
type params struct {
	p0, q0 *big.Int // the offsets P₀ and Q₀
	// divisors are the primes that divide no candidate.
	divisors []int
	// further are the primes that, with 8 and the divisors, fix N (sieve only).
	further []int
	// The sieve's bases: of the divisors and 8, of the further primes, and of all.
	shareBasis, furtherBasis, modulusBasis func() *crt.Basis
	// shareBits bounds a share (classic only).
	shareBits int
	// shareBound is above every share.
	shareBound *big.Int
	shareWords int // of a share, and of p and q
	batchSize  int
}

func (c Config) validate() error {
	switch {
	case c.Parties < 2 || c.Parties > 256:
		return fmt.Errorf("%d parties: use 2 to 256", c.Parties)
	case c.Self < 0 || c.Self >= c.Parties:
		return fmt.Errorf("no party %d among %d, counted from 0", c.Self, c.Parties)
	case c.Bits < 512 || c.Bits > 4096 || c.Bits%256 != 0:
		return fmt.Errorf("%d bits: use 512 to 4096, in steps of 256", c.Bits)
	case c.Protocol != Sieve && c.Protocol != Classic:
		return fmt.Errorf("protocol %q: use %q or %q", c.Protocol, Sieve, Classic)
	case c.Threshold != 0 && (c.Threshold < 2 || c.Threshold > c.Parties):
		return fmt.Errorf("threshold %d: use 2 to %d, or 0 for no key", c.Threshold, c.Parties)
	case c.Lanes != 0 && (c.Lanes < Lanes || c.Lanes > mostLanes):
		return fmt.Errorf("%d lanes: use %d to %d, or 0 for %[2]d", c.Lanes, Lanes, mostLanes)
	}
	return nil
}

func newParams(c Config) *params {
	// Among many parties, a small batch costs less than the messages that carry it.
	p := &params{shareWords: words.For(c.Bits / 2), batchSize: min(max(c.Bits/8, min(2*c.Parties, 128)), 256)}
	if c.Protocol == Classic {
		p.layOutClassic(c)
	} else {
		p.layOutSieve(c)
	}
	p.shareBasis, p.furtherBasis = lazyBasis(p.divisors, []int{8}), lazyBasis(p.further)
	p.modulusBasis = lazyBasis(p.divisors, p.further, []int{8})
	return p
}

// layOutSieve takes as many odd primes into M as leave room for n shares below
// 8M above the offsets.
func (p *params) layOutSieve(c Config) {
	odd := primes.Between(3, paperBound+1)
	count := primesWithin(odd, c.Bits/2)
	for ; ; count-- {
		m := crt.Product(odd[:count])
		p.p0, p.q0 = offset(c.Bits, m, pMod8), offset(c.Bits, m, qMod8)
		if p.room(c).Cmp(m.Lsh(m, 3)) >= 0 {
			break
		}
	}
	p.divisors = odd[:count]
	p.shareBound = crt.Product(slices.Concat(p.divisors, []int{8}))
	all := slices.Concat(p.divisors, fullestFirst(primes.Between(odd[count], maxSmallModulus)))
	p.further = slices.Sorted(slices.Values(all[count : primesWithin(all, c.Bits-3)+1]))
}

// fullestFirst sorts primes by how near they are below a power of two. A residue
// takes an OT for each of its bits, however little of the top one is used.
func fullestFirst(primes []int) []int {
	scaled := func(prime int) int { return prime << bits.LeadingZeros16(uint16(prime)) }
	slices.SortFunc(primes, func(a, b int) int { return scaled(b) - scaled(a) })
	return primes
}

func lazyBasis(moduli ...[]int) func() *crt.Basis {
	return sync.OnceValue(func() *crt.Basis { return crt.NewBasis(slices.Concat(moduli...)) })
}

// layOutClassic makes the shares as long as fit above the offsets.
func (p *params) layOutClassic(c Config) {
	p.p0, p.q0 = offset(c.Bits, big.NewInt(1), pMod8), offset(c.Bits, big.NewInt(1), qMod8)
	p.shareBits = p.room(c).BitLen() - 1
	p.shareBound = new(big.Int).Lsh(big.NewInt(1), uint(p.shareBits))
	p.batchSize /= 4 // each candidate costs twenty times the traffic
	p.divisors = primes.Between(3, paperBound+1)
	if c.Parties > 2 {
		// The tree shows p mod β to its root. This budget is a quarter of the
		// bits/4 at which Coppersmith's method factors N.
		p.divisors = p.divisors[:primesWithin(p.divisors, c.Bits/16)]
	}
}

// room returns the bound on shares that keeps p and q below 2^k.
func (p *params) room(c Config) *big.Int {
	room := new(big.Int).Lsh(big.NewInt(1), uint(c.Bits/2))
	room.Sub(room, slices.MaxFunc([]*big.Int{p.p0, p.q0}, (*big.Int).Cmp))
	return room.Div(room, big.NewInt(int64(c.Parties)))
}

// offset returns the first multiple of the odd m above 2^(k−½) that is mod8
// modulo 8. Two factors above that bound have a product of exactly 2k bits.
func offset(bits int, m *big.Int, mod8 big.Word) *big.Int {
	x := new(big.Int).Lsh(big.NewInt(1), uint(bits-1))
	x.Sqrt(x).Div(x, m).Mul(x, m).Add(x, m)
	for x.Bits()[0]%8 != mod8 {
		x.Add(x, m)
	}
	return x
}

// primesWithin returns how many of the first primes have a product below 2^bits.
func primesWithin(primes []int, bits int) int {
	product := big.NewInt(1)
	for i, prime := range primes {
		if product.Mul(product, big.NewInt(int64(prime))).BitLen() > bits {
			return i
		}
	}
	return len(primes)
}
