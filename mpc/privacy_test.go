package mpc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/words"
)

// secrets finds any 12 consecutive bytes of the values that it was given.
type secrets map[[12]byte]string

func (s secrets) add(name string, data []byte) {
	for ; len(data) >= 12; data = data[1:] {
		s[[12]byte(data)] = name
	}
}

func (s secrets) addNumber(name string, x *big.Int) {
	data := x.Bytes()
	s.add(name, data)
	slices.Reverse(data)
	s.add(name, data)
}

// addResidues adds t as the protocol encodes it, and as it lies in memory.
func (s secrets) addResidues(name string, t table) {
	t = slices.DeleteFunc(slices.Clone(t), func(c column) bool { return c.beta.Int() < 100 }) // too easy to hit by chance
	s.add(name, t.encode())
	var plain []byte
	for _, c := range t {
		plain, _ = binary.Append(plain, binary.LittleEndian, c.values)
	}
	s.add(name, plain)
}

func (s secrets) find(data []byte) string {
	for ; len(data) >= 12; data = data[1:] {
		if name, found := s[[12]byte(data)]; found {
			return name
		}
	}
	return ""
}

// TestViewHoldsNoSecret looks through all that party 0 receives for a batch.
func TestViewHoldsNoSecret(t *testing.T) {
	for _, config := range []Config{small(3, Sieve), small(2, Classic), small(3, Classic)} {
		t.Run(fmt.Sprint(config.Protocol, config.Parties), func(t *testing.T) {
			perform(t, config, func(s *stage) {
				s.networks[0].view = new(view)
				batches := make([][]*candidate, config.Parties)
				s.steps(func(l *lane) (err error) {
					batches[l.Self], _, err = l.tryBatch(l.newSource())
					return err
				})
				s.mustSucceed()
				hidden := secrets{}
				for i := range batches[0] {
					s.addCandidate(hidden, func(p *party) *candidate { return batches[p.Self][i] })
				}
				// The trees of classic do carry residues, within the budget that
				// TestClassicLeaksNoMoreThanItsBudget checks.
				if config.Protocol == Sieve || config.Parties == 2 {
					for _, batch := range batches[1:] {
						s.addResidues(hidden, batch)
					}
				}
				s.checkHidden(hidden, batches[0][0].n)
			})
		})
	}
}

func TestViewOfWholeRunHoldsNoSecret(t *testing.T) {
	perform(t, Config{Parties: 3, Bits: 512, Protocol: Sieve, Threshold: 2}, func(s *stage) {
		s.networks[0].view = new(view)
		s.run()
		if errors.Is(s.errs[0], ErrStartOver) {
			s.Skip("65537 divides φ, as it does once in 32,768 runs")
		}
		s.mustSucceed()
		hidden := secrets{}
		s.addCandidate(hidden, winnerOf)
		for _, result := range s.results[1:] {
			hidden.addNumber("a key share", new(big.Int).Mod(result.KeyShare, result.Modulus))
			hidden.add("a key share", result.KeyShare.Bytes()[32:]) // the top is the public scale
		}
		s.checkHidden(hidden, s.results[0].Modulus)
	})
}

func (s *stage) addCandidate(hidden secrets, of func(*party) *candidate) {
	p, q := s.factors(of)
	hidden.addNumber("p", p)
	hidden.addNumber("q", q)
	hidden.addNumber("p + q", new(big.Int).Add(p, q))
	for _, party := range s.parties[1:] {
		pi, qi := of(party).p.BigVarTime(), of(party).q.BigVarTime()
		sum := new(big.Int).Add(pi, qi)
		hidden.addNumber("a share", pi)
		hidden.addNumber("a share", qi)
		hidden.addNumber("s_i", sum)
		hidden.addNumber("s_i/8", sum.Rsh(sum, 3))
		for _, other := range s.parties {
			hidden.addNumber("a partial product", new(big.Int).Mul(pi, of(other).q.BigVarTime()))
			hidden.addNumber("a partial product", new(big.Int).Mul(qi, of(other).p.BigVarTime()))
		}
	}
}

func (s *stage) addResidues(hidden secrets, batch []*candidate) {
	basis := crt.NewBasis(slices.Concat(s.parties[0].divisors, s.parties[0].further))
	var p, q, products []words.Nat
	for _, c := range batch {
		product := make(words.Nat, 2*len(c.p))
		product.AddMul(c.p, c.q)
		p, q, products = append(p, c.p), append(q, c.q), append(products, product)
	}
	hidden.addResidues("residues of p_i", split(basis, p))
	hidden.addResidues("residues of q_i", split(basis, q))
	hidden.addResidues("residues of p_i·q_i", split(basis, products))
}

// checkHidden also plants part of n, to show that the search finds what is there.
func (s *stage) checkHidden(hidden secrets, n *big.Int) {
	received := s.networks[0].view.everything()
	if name := hidden.find(received); name != "" || len(received) < 10_000 {
		s.Errorf("party 0 received %d bytes, with %q among them", len(received), name)
	}
	hidden.addNumber("planted", n)
	if hidden.find(slices.Concat(received[:100], n.Bytes()[5:17], received[100:200])) != "planted" {
		s.Error("the search misses a planted value")
	}
}

// TestMessagesLookUniform fixes every party's residues, and looks at what its
// hops and its f_i carry.
func TestMessagesLookUniform(t *testing.T) {
	const draws = 4000
	primes := moduli(3, 5, 17, 31, 67)
	perform(t, small(4, Sieve), func(s *stage) {
		views := make([]*view, 4)
		s.steps(func(l *lane) error {
			p, q := newTable(primes, draws), newTable(primes, draws)
			for i := range p {
				copy(p[i].values, slices.Repeat([]uint16{1}, draws))
				copy(q[i].values, slices.Repeat([]uint16{uint16(l.Self % 2)}, draws))
			}
			shares, _, err := l.distrProductSmall(p, q)
			if err != nil {
				return err
			}
			f := shares.blank()
			f.add(shares)
			views[l.Self] = new(view)
			s.networks[l.Self].view = views[l.Self]
			if _, _, err := l.sumUpTrees(shares); err != nil {
				return err
			}
			return (&sieve{lane: l}).openResidues(f)
		})
		s.mustSucceed()

		var seen table
		for self, v := range views {
			seen = append(seen, overheardHops(s, self, v, newTable(primes, draws))...)
		}
		for _, message := range views[0].broadcasts[3:] { // after the commitments
			f := newTable(primes, draws)
			if err := f.decode(message[headerSize+saltSize:]); err != nil {
				s.Fatal(err)
			}
			seen = append(seen, f...)
		}
		if len(seen) != (3+3)*len(primes) {
			s.Fatalf("saw %d columns", len(seen))
		}
		for _, c := range seen {
			checkUniform(s.T, c)
		}
	})
}

// checkUniform is a χ² test that a uniform column fails with probability under
// e^−25 (Laurent and Massart's bound).
func checkUniform(t *testing.T, c column) {
	counts := make([]float64, c.beta.Int())
	for _, value := range c.values {
		counts[value]++
	}
	mean, chi := float64(len(c.values))/float64(len(counts)), 0.0
	for _, count := range counts {
		chi += (count - mean) * (count - mean) / mean
	}
	if freedom := float64(len(counts) - 1); chi > freedom+2*math.Sqrt(25*freedom)+50 {
		t.Errorf("values modulo %d are not uniform: %v", c.beta.Int(), counts)
	}
}

// overheardHops parses the hops out of a view of lane 0, for trees over columns
// shaped like shape. It leaves nothing in the view's streams.
func overheardHops(s *stage, self int, v *view, shape table) (hops table) {
	p := s.parties[self]
	for level := range p.seed.Tree(p.Parties, 0, 3).Levels {
		bySender := make([]table, p.Parties)
		for _, c := range shape.blank() {
			for _, hop := range p.seed.Tree(p.Parties, 0, c.beta.Int()).Levels[level].Hops {
				if hop.To == self {
					bySender[hop.From] = append(bySender[hop.From], c)
				}
			}
		}
		for sender, t := range bySender {
			if len(t) > 0 {
				if err := t.decode(v.direct[0][sender].Next(headerSize + t.encodedSize())[headerSize:]); err != nil {
					s.Fatal(err)
				}
				hops = append(hops, t...)
			}
		}
	}
	if slices.ContainsFunc(v.direct[0][:], func(b bytes.Buffer) bool { return b.Len() > 0 }) {
		s.Fatal("the view holds more than hops")
	}
	return hops
}

// TestNoDrawServesTwoCandidates follows every draw through several batches:
// the candidates use the accepted ones in order, each once, and no other.
func TestNoDrawServesTwoCandidates(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		divisors := s.parties[0].divisors
		// By party and prime.
		var drawn, used [2]map[int][]draw
		s.steps(func(l *lane) error {
			drawn[l.Self], used[l.Self] = map[int][]draw{}, map[int][]draw{}
			source := newSieve(l)
			for l.batch = range 4 {
				source.sample()
				collect(drawn[l.Self], source.p, source.q)
				candidates, err := source.divide()
				if err != nil {
					return err
				}
				p, q := l.factorShares(candidates, l.shareWords)
				collect(used[l.Self], split(crt.NewBasis(divisors), p), split(crt.NewBasis(divisors), q))
			}
			return nil
		})
		s.mustSucceed()
		for _, beta := range divisors {
			var accepted []draw
			for i, mine := range drawn[0][beta] {
				if theirs := drawn[1][beta][i]; int(mine.p+theirs.p)%beta != 0 && int(mine.q+theirs.q)%beta != 0 {
					accepted = append(accepted, mine)
				}
			}
			if got := used[0][beta]; len(got) < 3*s.parties[0].batchSize || !slices.Equal(got, accepted[:len(got)]) {
				s.Errorf("modulo %d, candidates use %v of the accepted %v", beta, got, accepted)
			}
		}
	})
}

func collect(into map[int][]draw, p, q table) {
	for i, c := range p {
		for j := range c.values {
			into[c.beta.Int()] = append(into[c.beta.Int()], draw{p: c.values[j], q: q[i].values[j]})
		}
	}
}

func TestNoClassicShareServesTwoCandidates(t *testing.T) {
	perform(t, small(3, Classic), func(s *stage) {
		s.steps(func(l *lane) error {
			source, seen := newClassic(l), map[string]bool{}
			for l.batch = range 6 {
				source.sample()
				candidates, err := source.divide()
				if err != nil {
					return err
				}
				for _, c := range candidates {
					before := len(seen)
					if seen[string(c.p.Bytes())], seen[string(c.q.Bytes())] = true, true; len(seen) != before+2 {
						return fmt.Errorf("batch %d uses a share again", l.batch)
					}
				}
			}
			return nil
		})
		s.mustSucceed()
	})
}
