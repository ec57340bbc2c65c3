package mpc

// Every draw of a secret or a mask, as the protocol itself makes it. A result is
// just as right when one of these is constant, so no other test would notice.

import (
	"bytes"
	"math/big"
	"slices"
	"testing"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/drawtest"
	"github.com/biprime/biprime/internal/proof"
)

// overhear records the payloads of party 0's broadcasts on the control lane.
func (s *stage) overhear() map[kind][][]byte {
	sent := map[kind][][]byte{}
	s.networks[0].rewrite = func(_ int, message []byte) {
		sent[kindOf(message)] = append(sent[kindOf(message)], message[headerSize:])
	}
	return sent
}

// repeat plays step on the control lane, often enough for a check of its draws.
func (s *stage) repeat(step func(*lane) error) {
	s.Helper()
	s.steps(func(l *lane) error {
		for range drawtest.Samples {
			if err := step(l); err != nil {
				return err
			}
		}
		return nil
	})
	s.mustSucceed()
}

func splitOpenings(openings [][]byte) (salts, values [][]byte) {
	for _, opening := range openings {
		salts, values = append(salts, opening[:saltSize]), append(values, opening[saltSize:])
	}
	return salts, values
}

func TestCoinsAndSaltsAreDrawn(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		sent := s.overhear()
		s.repeat((*lane).tossSeed)
		salts, coins := splitOpenings(sent[kindCoin])
		drawtest.CheckBytes(s, "a salt", 32, salts)
		drawtest.CheckBytes(s, "a coin", 32, coins)
	})
}

func TestSealsAreDrawn(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		sent := s.overhear()
		s.repeat(func(l *lane) error {
			l.batchSize = 1
			_, _, err := l.tryBatch(l.newSource())
			return err
		})
		_, seals := splitOpenings(sent[kindSeal])
		for i := range seals {
			seals[i] = seals[i][:32] // without the spot checks' shares
		}
		drawtest.CheckBytes(s, "a seal", 32, seals) // those of the trees and of the filter together
	})
}

func TestSharesAreDrawn(t *testing.T) {
	for _, protocol := range []Protocol{Sieve, Classic} {
		perform(t, small(2, protocol), func(s *stage) {
			var shares [2][]*big.Int
			s.steps(func(l *lane) (err error) {
				for source := l.newSource(); err == nil && len(shares[l.Self]) < 2*drawtest.Samples && l.batch < 20; l.batch++ {
					source.sample()
					var batch []*candidate
					batch, err = source.divide()
					for _, c := range batch {
						c.p.ShiftRight(3)
						c.q.ShiftRight(3)
						shares[l.Self] = append(shares[l.Self], c.p.BigVarTime(), c.q.BigVarTime())
					}
				}
				return err
			})
			s.mustSucceed()
			bits := s.parties[0].shareBits - 3
			if protocol == Sieve {
				bits = crt.Product(s.parties[0].divisors).BitLen() - 1
			}
			drawtest.Check(s, string(protocol)+"'s share", bits, shares[0])
		})
	}
}

// The CRT spreads one random residue over a whole share, so each is checked.
func TestSieveResiduesAreUniform(t *testing.T) {
	p, err := newParty(t.Context(), nil, small(2, Sieve))
	if err != nil {
		t.Fatal(err)
	}
	defer p.close()
	p.batchSize = 4000
	s := newSieve(&lane{party: p})
	s.sample()
	differences := s.p.blank()
	differences.add(s.p)
	differences.sub(s.q)
	for _, c := range slices.Concat(s.p, s.q, differences) {
		checkUniform(t, c)
	}
}

func TestMasksAreBoundToTheirUse(t *testing.T) {
	n := new(big.Int).Lsh(big.NewInt(1), 511)
	var samples []*big.Int
	for use := range 64 {
		l := &lane{party: &party{session: [32]byte{byte(use & 1)}}, index: use >> 1 & 1, batch: use >> 2 & 1}
		m := l.masksOf(kind(use>>3&1), use>>4&1, seal{31: byte(use >> 5)})
		samples = append(samples, m.element(n), m.element(n))
	}
	drawtest.Check(t, "a mask", 512+128, samples)
}

// With shares of zero, all that the trees carry is masks. Unmasked, a root would
// see the sum.
func TestTreesCarryOnlyMaskedValues(t *testing.T) {
	const draws = 4000
	primes := moduli(3, 5, 17, 31, 67)
	perform(t, small(2, Sieve), func(s *stage) {
		sums := make([]table, 2)
		s.steps(func(l *lane) error {
			s.networks[l.Self].view, sums[l.Self] = new(view), newTable(primes, draws)
			return (&sieve{lane: l}).revealProducts(&division{products: sums[l.Self]}, newSeal())
		})
		s.mustSucceed()
		var seen table
		for self, network := range s.networks {
			hops := overheardHops(s, self, network.view, newTable(primes, draws))
			announced := hops.blank()
			if err := announced.decode(s.networks[1-self].view.broadcasts[0][headerSize+32:]); err != nil {
				s.Fatal(err)
			}
			rootsMasks := hops.blank()
			rootsMasks.add(announced)
			rootsMasks.sub(hops)
			seen = slices.Concat(seen, hops, announced, rootsMasks)
			if !bytes.Equal(sums[self].encode(), sums[self].blank().encode()) {
				s.Error("the masks do not come off")
			}
		}
		if len(seen) != 3*len(primes) {
			s.Fatalf("saw %d columns", len(seen))
		}
		for _, c := range seen {
			checkUniform(s.T, c)
		}
	})
}

// With one candidate many times over, only the masks can vary what is sent.
func TestFilterCarriesOnlyMaskedPowers(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		s.deal(anyPrime(256, pMod8), anyPrime(256, qMod8))
		sent := s.overhear()
		s.steps(func(l *lane) error {
			_, err := l.filter(copiesOf(l.winner, 6*drawtest.Samples), newSeal())
			return err
		})
		s.mustSucceed()
		// With two parties, the product of the others is the peer's message.
		drawtest.CheckBytes(s, "a masked power", 63, slices.Collect(slices.Chunk(sent[kindFilterVerdict][0][32:], 64)))
	})
}

func TestPowersHaveNoSign(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		s.deal(anyPrime(256, pMod8), anyPrime(256, qMod8))
		l, c := &lane{party: s.parties[0]}, s.parties[0].winner
		var trials []trial
		for _, gamma := range gammasOf(c.n) {
			trials = append(trials, trial{candidate: c, gamma: gamma})
		}
		powers, masks := l.proofPowers(c, gammasOf(c.n)), l.masksOf(kindFilterVerdict, 0, knownSeal)
		for _, masked := range slices.Concat(l.maskedPowers([][]trial{trials[:64], trials[64:]}, knownSeal)...) {
			powers = append(powers, mulMod(masked, new(big.Int).ModInverse(masks.element(c.n), c.n), c.n))
		}
		if largest := slices.MaxFunc(powers, (*big.Int).Cmp); largest.Lsh(largest, 1).Cmp(c.n) > 0 {
			s.Error("a power is above N/2")
		}
	})
}

func TestSizeMasksAreDrawn(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		s.deal(anyPrime(256, pMod8), anyPrime(256, qMod8))
		sent := s.overhear()
		var challenges []byte
		s.steps(func(l *lane) error {
			for range 2 {
				r := new(Result)
				if err := sizeAlone(l, l.winner, r); err != nil {
					return err
				}
				if l.Self == 0 {
					challenges = append(challenges, r.SizeChallenge...)
				}
			}
			return nil
		})
		s.mustSucceed()
		_, values := splitOpenings(sent[kindSizeResponse])
		sum := s.parties[0].winner.sum(4).BigVarTime()
		var masks []*big.Int
		for y := range slices.Chunk(slices.Concat(values...), len(values[0])/proof.SizeRounds) {
			product := new(big.Int).Mul(sum, big.NewInt(int64(challenges[len(masks)])))
			masks = append(masks, product.Sub(new(big.Int).SetBytes(y), product))
		}
		drawtest.Check(s, "r_ij", 256+80, masks)
	})
}

// λ_i never leaves a party, but F and the R_i give their sum.
func TestInversionMasksAreDrawn(t *testing.T) {
	for _, key := range []bool{false, true} {
		perform(t, small(2, Sieve), func(s *stage) {
			p, q := keyPrime(pMod8), keyPrime(qMod8)
			s.deal(p, q)
			n, one := s.parties[0].winner.n, big.NewInt(1)
			v, phi := n, p.Mul(p.Sub(p, one), q.Sub(q, one))
			if key {
				v = big.NewInt(publicExponent)
			}
			var inverses [2][]*inverse
			s.repeat(func(l *lane) (err error) {
				var d *inverse
				for d == nil && err == nil {
					d, err = l.invert(l.winner, v)
				}
				inverses[l.Self] = append(inverses[l.Self], d)
				return err
			})
			var lambdas, rs []*big.Int
			for i, d := range inverses[0] {
				f := new(big.Int).Mul(d.b, v)
				f.Sub(one, f).Quo(f, d.a)
				r := sumOf([]words.Nat{d.r, inverses[1][i].r})
				lambdas, rs = append(lambdas, f.Sub(f, r.Mul(r, v)).Quo(f, phi)), append(rs, d.r.BigVarTime())
			}
			drawtest.Check(s, "Σ λ_i", v.BitLen()+127, lambdas)
			drawtest.Check(s, "R_i", 512+256, rs)
		})
	}
}
