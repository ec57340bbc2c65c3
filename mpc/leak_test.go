package mpc

import (
	"math/big"
	"slices"
	"testing"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/primes"
	"github.com/biprime/biprime/internal/arith/words"
)

// curiosity is a party that follows the protocol, and keeps what it put into
// the trees and what it received from them.
type curiosity struct {
	own  table
	view view
}

func (c *curiosity) watch(network *memoryNetwork, own table) {
	c.own = own.blank()
	c.own.add(own)
	network.view = &c.view
}

// attack adds up the first row of the trees whose root the party is, and joins
// the sums by the CRT. It returns x and m, taking p to be x modulo m.
func (c *curiosity) attack(s *stage, self int) (x, m *big.Int) {
	hops := overheardHops(s, self, &c.view, c.own)
	moduli, residues := []int{8}, []uint16{pMod8}
	for _, column := range c.own {
		if s.parties[self].seed.Tree(len(s.parties), 0, column.beta.Int()).Root != self {
			continue
		}
		sum := column.values[0]
		for _, hop := range hops {
			if hop.beta == column.beta {
				sum = hop.beta.Add(sum, hop.values[0])
			}
		}
		moduli, residues = append(moduli, column.beta.Int()), append(residues, sum)
	}
	return crt.NewBasis(moduli).Combine(residues).BigVarTime(), crt.Product(moduli)
}

func congruent(x, y, m *big.Int) bool { return new(big.Int).Mod(new(big.Int).Sub(x, y), m).Sign() == 0 }

var fourParties = Config{Parties: 4, Bits: 2048, Protocol: Classic}

// The 4,500 bits of residues go to four roots, so one of them gets more than
// the 1,024 of p.
func TestThePapersTreeGivesAwayP(t *testing.T) {
	perform(t, fourParties, func(s *stage) {
		var curious [4]curiosity
		shares := make([]words.Nat, 4)
		s.steps(func(l *lane) error {
			source := newClassic(l)
			source.sample()
			shares[l.Self] = l.withOffset(source.fresh[0], l.p0, l.shareWords)[0]
			residues := split(crt.NewBasis(primes.Between(3, paperBound+1)), shares[l.Self:l.Self+1])
			curious[l.Self].watch(s.networks[l.Self], residues)
			_, err := l.divisibleByTree(residues)
			return err
		})
		s.mustSucceed()
		for self := range curious {
			if x, _ := curious[self].attack(s, self); x.Cmp(sumOf(shares)) == 0 {
				return
			}
		}
		s.Error("no party recovers p")
	})
}

func TestClassicLeaksNoMoreThanItsBudget(t *testing.T) {
	perform(t, fourParties, func(s *stage) {
		var curious [4]curiosity
		shares := make([]words.Nat, 4)
		s.steps(func(l *lane) error {
			source := newClassic(l)
			source.sample()
			draws := slices.Concat(l.withOffset(source.fresh[0], l.p0, l.shareWords), l.withOffset(source.fresh[1], l.q0, l.shareWords))
			shares[l.Self] = draws[0]
			curious[l.Self].watch(s.networks[l.Self], split(crt.NewBasis(l.divisors), draws))
			_, err := source.divide()
			return err
		})
		s.mustSucceed()
		pooled := big.NewInt(1)
		for self := range curious {
			x, m := curious[self].attack(s, self)
			if !congruent(x, sumOf(shares), m) {
				s.Errorf("party %d gets its residues wrong", self)
			}
			pooled.Mul(pooled, m.Rsh(m, 3))
		}
		if leaked := pooled.BitLen(); leaked > fourParties.Bits/16 || leaked < 100 {
			s.Errorf("all parties together learn %d bits of p", leaked)
		}
	})
}

// Against the sieve the attack yields residues of N, which is public, even
// without the seals.
func TestSieveLeaksNothingToTheSameAttack(t *testing.T) {
	perform(t, Config{Parties: 4, Bits: 2048, Protocol: Sieve}, func(s *stage) {
		var curious [4]curiosity
		p, q := make([]words.Nat, 4), make([]words.Nat, 4)
		s.steps(func(l *lane) error {
			source := newSieve(l)
			source.batchSize = 1
			source.sample()
			row := make([]uint16, len(l.divisors)+1)
			source.p.row(row, 0)
			p[l.Self] = source.shareBasis().Combine(row)
			source.q.row(row, 0)
			q[l.Self] = source.shareBasis().Combine(row)
			products, _, err := l.distrProductSmall(source.p, source.q)
			if err != nil {
				return err
			}
			curious[l.Self].watch(s.networks[l.Self], products)
			_, _, err = source.sumUpTrees(products)
			return err
		})
		s.mustSucceed()
		n, hits := new(big.Int).Mul(sumOf(p), sumOf(q)), 0
		for self := range curious {
			x, m := curious[self].attack(s, self)
			if !congruent(x, n, m.Rsh(m, 3)) {
				s.Errorf("party %d learns something other than N", self)
			}
			for _, beta := range s.parties[0].divisors {
				if b := big.NewInt(int64(beta)); congruent(m, b, b) && congruent(x, sumOf(p), b) {
					hits++
				}
			}
		}
		// Chance gives about 3 of the 130, and over 20 with probability under 2^−35.
		if hits > 20 {
			s.Errorf("%d residues of p are right", hits)
		}
	})
}
