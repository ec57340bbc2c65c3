package mpc

import (
	"fmt"
	"math/bits"
	"testing"
)

// spent returns what all parties together spent in a phase, and the fewest and
// most hops that one of them sent.
func (s *stage) spent(name string) (total Cost, fewestHops, mostHops int64) {
	fewestHops = 1 << 62
	for _, p := range s.parties {
		for _, cost := range p.costs() {
			if cost.Phase == name {
				total.Add(cost)
				fewestHops, mostHops = min(fewestHops, cost.Hops), max(mostHops, cost.Hops)
			}
		}
	}
	return total, fewestHops, mostHops
}

func (s *stage) expect(what string, got int64, want int) {
	s.Helper()
	if got != int64(want) {
		s.Errorf("%s: measured %d, but the formula gives %d", what, got, want)
	}
}

func residueBits(primes []int) (sum int) {
	for _, beta := range primes {
		sum += bits.Len(uint(beta - 1))
	}
	return sum
}

// TestClassicCosts takes one good candidate through every phase, as the paper's
// "Network overhead" does. With -v it prints the figures of docs/paper.md.
func TestClassicCosts(t *testing.T) {
	const k = 1024
	p, q := anyPrime(k, pMod8), anyPrime(k, qMod8)
	sizes := []int{2, 4, 8, 16}
	if testing.Short() {
		sizes = sizes[:2]
	}
	for _, n := range sizes {
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			perform(t, Config{Parties: n, Bits: 2 * k, Protocol: Classic}, func(s *stage) {
				s.deal(p, q)
				s.steps(tryOnlyTheWinner)
				s.mustSucceed()
				checkClassicCosts(s, n, k)
			})
		})
	}
}

func tryOnlyTheWinner(l *lane) error {
	source := newClassic(l)
	source.fresh[0], source.fresh[1] = append(source.fresh[0], l.winner.p), append(source.fresh[1], l.winner.q)
	if _, winner, err := l.tryBatch(alreadySampled{source}); err != nil || winner != 0 {
		return fmt.Errorf("winner %d: %w", winner, err)
	}
	return l.prove(l.winner, new(Result))
}

type alreadySampled struct{ source }

func (alreadySampled) sample() {}

func checkClassicCosts(s *stage, n, k int) {
	divisors := s.parties[0].divisors
	division, fewest, most := s.spent("division")
	if n == 2 {
		s.expect("division OTs", division.OTs, n*2*residueBits(divisors))
		s.expect("hops", division.Hops, 0)
	} else {
		s.expect("division OTs", division.OTs, 0)
		s.expect("hops", division.Hops, 2*len(divisors)*(n-1))
	}
	multiplication, _, _ := s.spent("multiplication")
	s.expect("multiplication OTs", multiplication.OTs, n*2*k*(n-1))
	s.expect("multiplication broadcasts", multiplication.Broadcasts, n*2)
	filter, _, _ := s.spent("filter")
	s.expect("filter messages", filter.Messages, n-1)
	gcd, _, _ := s.spent("gcd")
	s.expect("gcd OTs", gcd.OTs, n*(n-1)*(2*k+128+k+2*k)) // by λ, by s, and the second product

	s.Logf("%d primes; a party sends %d to %d hops", len(divisors), fewest, most)
	for _, name := range phaseNames[phaseSetup:phaseKey] {
		c, _, _ := s.spent(name)
		mean := func(total int64) float64 { return float64(total) / float64(n) }
		s.Logf("%-14s per party: %6.1f messages %2.0f broadcasts %6.0f OTs %5.1f hops %8.0f bytes",
			name, mean(c.Messages), mean(c.Broadcasts), mean(c.OTs), mean(c.Hops), mean(c.Bytes))
	}
}

func TestSieveCosts(t *testing.T) {
	for _, n := range []int{2, 5} {
		perform(t, small(n, Sieve), func(s *stage) {
			candidates := 0
			s.steps(func(l *lane) error {
				batch, _, err := l.tryBatch(l.newSource())
				if l.Self == 0 {
					candidates = len(batch)
				}
				return err
			})
			s.mustSucceed()
			p, draws, drawnBits := s.parties[0], 0, 0
			for _, beta := range p.divisors {
				draws += drawsToFill(p.batchSize, beta)
				drawnBits += drawsToFill(p.batchSize, beta) * residueBits([]int{beta})
			}
			division, _, _ := s.spent("division")
			s.expect("division OTs", division.OTs, n*(n-1)*2*drawnBits)
			s.expect("hops", division.Hops, draws*(n-1))
			multiplication, _, _ := s.spent("multiplication")
			s.expect("multiplication OTs", multiplication.OTs, n*(n-1)*2*candidates*residueBits(p.further))
			s.expect("candidates", multiplication.Items, n*candidates)
		})
	}
}

// Each round, and each turn of a conversation, is half a round trip for all.
func TestTheProofsTakeOneConversationAndSixRounds(t *testing.T) {
	perform(t, small(3, Sieve), func(s *stage) {
		s.deal(anyPrime(256, pMod8), anyPrime(256, qMod8))
		s.steps(func(l *lane) error { return l.prove(l.winner, new(Result)) })
		s.mustSucceed()
		total, _, _ := s.spent("proof")
		gcd, _, _ := s.spent("gcd")
		total.Add(gcd)
		s.expect("broadcasts", total.Broadcasts, 3*6)
		s.expect("turns", total.Messages, 3*6)
	})
}

func TestCostsCountEveryByte(t *testing.T) {
	perform(t, small(3, Sieve), func(s *stage) {
		for _, network := range s.networks {
			network.view = new(view)
		}
		s.steps(func(l *lane) error { _, _, err := l.tryBatch(l.newSource()); return err })
		s.mustSucceed()
		sent, received := int64(0), 0
		for i, p := range s.parties {
			received += len(s.networks[i].view.everything())
			for _, cost := range p.costs() {
				sent += cost.Bytes
			}
		}
		s.expect("bytes", sent, received)
	})
}

func TestExpectedWorkIsNearAMeasuredBatch(t *testing.T) {
	config := Config{Parties: 3, Bits: 1024, Protocol: Sieve}
	perform(t, config, func(s *stage) {
		s.steps(func(l *lane) error { _, _, err := l.tryBatch(l.newSource()); return err })
		s.mustSucceed()
		total, _, _ := s.spent("division")
		multiplication, _, _ := s.spent("multiplication")
		total.Add(multiplication)
		// A lane's first batch draws its spares too.
		batches := float64(ExpectedCandidates(config))/float64(s.parties[0].batchSize) + 1.5
		work := ExpectedWork(config)
		for name, ratio := range map[string]float64{
			"bytes": float64(total.Bytes) / 3 * batches / work.Bytes, "OTs": float64(total.OTs) / 3 * batches / work.OTs,
		} {
			if ratio < 0.9 || ratio > 1.2 {
				s.Errorf("measured %.2f times the expected %s", ratio, name)
			}
		}
	})
}
