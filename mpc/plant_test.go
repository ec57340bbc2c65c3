package mpc

import (
	"math/big"
	"slices"
	"testing"

	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/proof"
)

// These attacks plant a modulus that the cheater can factor. Each runs against
// the bare step, where it works, and against the protocol.

// speakLast has the cheater wait for the honest broadcasts of kind k, and then
// rewrite its own. The values start skip bytes into the payloads.
func (s *stage) speakLast(k kind, skip int, choose func(own []byte, honest [cheater][]byte)) {
	network := s.networks[cheater]
	network.rewrite = func(lane int, message []byte) {
		if kindOf(message) != k {
			return
		}
		var honest [cheater][]byte
		for sender := range honest {
			theirs, err := network.inboxes[lane][sender].peek(s.ctx)
			if err != nil {
				return
			}
			honest[sender] = theirs[headerSize+skip:]
		}
		choose(message[headerSize+skip:], honest)
	}
}

// completeSum chooses the first f_i so that the sum is target.
func completeSum(target *big.Int) func([]byte, [cheater][]byte) {
	return func(own []byte, honest [cheater][]byte) {
		f := words.FromBigVarTime(target, 8)
		for _, theirs := range honest {
			f.Sub(words.FromBytes(theirs[:64]))
		}
		copy(own, f.Bytes())
	}
}

func TestLastSpeakerCannotChooseN(t *testing.T) {
	planted := new(big.Int).Mul(anyPrime(256, pMod8), anyPrime(256, qMod8))
	t.Run("bare", func(t *testing.T) {
		perform(t, small(3, Classic), func(s *stage) {
			s.speakLast(kindProduct, 0, completeSum(planted))
			s.steps(func(l *lane) error {
				f := &wideProduct{a: words.Random(250).Widen(8), b: words.Random(250).Widen(8), aBits: 256, bBits: 256}
				if err := l.distrProduct(unchecked, f); err != nil {
					return err
				}
				values, err := l.round(kindProduct, f.share.Bytes())
				if err != nil {
					return err
				}
				n := make(words.Nat, 8)
				for _, value := range values {
					n.Add(words.FromBytes(value))
				}
				l.winner = &candidate{n: n.BigVarTime()}
				return nil
			})
			s.mustSucceed()
			if s.parties[0].winner.n.Cmp(planted) != 0 {
				s.Error("the attack fails even without commitments")
			}
		})
	})
	t.Run("defended", func(t *testing.T) {
		withCheater(t, small(3, Classic), func(s *stage, _ *memoryNetwork) {
			s.speakLast(kindProduct, saltSize, completeSum(planted))
		}, aborts(cheater, "another f_i"))
	})
}

// weakModulus is N = r·Q for a small prime r, with r ≡ Q ≡ 3 (mod 4). It has a
// valid proof, which only the cheater could make.
type weakModulus struct{ n, phi *big.Int }

// newWeakModulus takes a multiple of smallFactor, and returns nil if it has no proof.
func newWeakModulus(n *big.Int) *weakModulus {
	one, q := big.NewInt(1), new(big.Int).Div(n, smallFactor)
	phi := new(big.Int).Mul(new(big.Int).Sub(smallFactor, one), new(big.Int).Sub(q, one))
	if !q.ProbablyPrime(0) || gammasOf(n) == nil || new(big.Int).ModInverse(n, phi) == nil {
		return nil
	}
	for i := range proof.NthRounds {
		if congruent(proof.NthChallenge(n, i), new(big.Int), smallFactor) {
			return nil
		}
	}
	return &weakModulus{n, phi}
}

// completeRoots chooses the cheater's powers so that each round gives a root.
func (w *weakModulus) completeRoots(own []byte, honest [cheater][]byte) {
	exponent := new(big.Int).Add(w.phi, big.NewInt(4))
	exponent.Rsh(exponent, 3)
	for round, gamma := range gammasOf(w.n) {
		power := func(sender int) *big.Int { return new(big.Int).SetBytes(honest[sender][round*64 : (round+1)*64]) }
		root := new(big.Int).Exp(gamma, exponent, w.n)
		var mine *big.Int
		if leader := round % 3; leader == cheater {
			mine = mulMod(root, mulMod(power(0), power(1), w.n), w.n)
		} else {
			mine = mulMod(power(leader), new(big.Int).ModInverse(mulMod(root, power(1-leader), w.n), w.n), w.n)
		}
		mine.FillBytes(own[round*64 : (round+1)*64])
	}
}

// withWeakModulus plays the proof as if a weak N had got through the filter.
func withWeakModulus(t *testing.T, skip int, prove func(*lane) error, check func(*stage, *weakModulus)) {
	var weak *weakModulus
	for weak == nil {
		weak = newWeakModulus(new(big.Int).Mul(smallFactor, anyPrime(495, qMod8)))
	}
	perform(t, small(3, Sieve), func(s *stage) {
		s.deal(anyPrime(256, pMod8), anyPrime(256, qMod8))
		s.speakLast(kindProof, skip, weak.completeRoots)
		s.steps(func(l *lane) error {
			l.winner.n = weak.n
			return prove(l)
		})
		check(s, weak)
	})
}

func TestCheaterCannotSupplyTheRoots(t *testing.T) {
	t.Run("bare", func(t *testing.T) {
		var roots []*big.Int
		withWeakModulus(t, 0, func(l *lane) error {
			n := l.winner.n
			gammas := gammasOf(n)
			values, err := l.round(kindProof, encodeNumbers(l.proofPowers(l.winner, gammas), 64))
			if err != nil || l.Self != 0 {
				return err
			}
			powers := make([][]*big.Int, l.Parties)
			for sender, value := range values {
				if powers[sender], err = decodeElements(value, 64, slices.Repeat([]*big.Int{n}, len(gammas)), jacobiOne); err != nil {
					return err
				}
			}
			roots, err = l.combinePowers(n, gammas, powers)
			return err
		}, func(s *stage, weak *weakModulus) {
			s.mustSucceed()
			if p, q := s.factors(winnerOf); len(roots) != proof.SquareRounds || p.Mul(p, q).Cmp(weak.n) == 0 || s.parties[0].winner.n.Cmp(weak.n) != 0 {
				s.Error("the attack fails even without commitments")
			}
		})
	})
	prove := func(l *lane) error { return l.prove(l.winner, new(Result)) }
	t.Run("defended", func(t *testing.T) {
		withWeakModulus(t, saltSize, prove, func(s *stage, _ *weakModulus) { aborts(cheater, "another part of the proofs")(s) })
	})
	t.Run("defended, keeping to its commitment", func(t *testing.T) {
		withWeakModulus(t, saltSize, func(l *lane) error {
			l.network.(*memoryNetwork).rewrite = nil
			return prove(l)
		}, func(s *stage, _ *weakModulus) { aborts(Unknown, "failed the proof")(s) })
	})
}
