package mpc

import (
	"math/big"
	"slices"
	"sync"
	"testing"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/primes"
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
				f, err := l.distrProduct([]words.Nat{words.Random(250).Widen(8)}, []words.Nat{words.Random(250).Widen(8)}, 256, 8)
				if err != nil {
					return err
				}
				values, err := l.round(kindProduct, f[0].Bytes())
				if err != nil {
					return err
				}
				n := make(words.Nat, 8)
				for _, value := range values {
					n.Add(words.FromBytes(value))
				}
				l.winner = new(candidate)
				return l.setModulus(l.winner, n.BigVarTime())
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

// weakPrimes is the product of the r that the cheater looks for. A verifier
// would find smaller ones.
var weakPrimes = sync.OnceValue(func() *big.Int {
	return crt.Product(slices.DeleteFunc(primes.Between(65537, 1<<19), func(r int) bool { return r%4 != 3 }))
})

func findWeakness(n *big.Int) *weakModulus {
	one, r := big.NewInt(1), new(big.Int).GCD(nil, nil, weakPrimes(), n)
	q := new(big.Int).Div(n, r)
	phi := new(big.Int).Mul(new(big.Int).Sub(r, one), new(big.Int).Sub(q, one))
	weak := &weakModulus{n, phi}
	if !r.ProbablyPrime(0) || !q.ProbablyPrime(0) || slices.Contains(weak.gammas(), nil) || new(big.Int).ModInverse(n, phi) == nil {
		return nil
	}
	return weak
}

// completeRoots chooses the cheater's powers so that each round gives a root.
func (w *weakModulus) completeRoots(own []byte, honest [cheater][]byte) {
	exponent := new(big.Int).Add(w.phi, big.NewInt(4))
	exponent.Rsh(exponent, 3)
	for round, gamma := range w.gammas() {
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

func (w *weakModulus) gammas() []*big.Int {
	gammas := make([]*big.Int, proof.SquareRounds)
	for round := range gammas {
		gammas[round], _ = proof.SquareChallengeVarTime(w.n, round) // nil, once in 500 moduli, if r divides a hash
	}
	return gammas
}

// hunt is the cheater's search. It adds 8M to every f_i, which turns each N into
// a random number, until one that it leads is weak. It declares that one a
// biprime.
func hunt(control *lane) (*candidate, *weakModulus, error) {
	var sources [searchLanes]*sieve
	for i := range sources {
		l, err := control.fork(control.ctx, 1+i)
		if err != nil {
			return nil, nil, err
		}
		sources[i] = newSieve(l)
	}
	for batch := 0; ; batch++ {
		source := sources[batch%searchLanes]
		source.batch = batch
		candidates, err := spoiledBatch(source)
		if err != nil {
			return nil, nil, err
		}
		c, weak, err := promoteWeakCandidate(source.lane, candidates)
		if control.record(source.transcript[:]); weak != nil || err != nil {
			return c, weak, err
		}
	}
}

func spoiledBatch(source *sieve) ([]*candidate, error) {
	source.sample()
	candidates, err := source.divide()
	if err != nil {
		return nil, err
	}
	f, err := source.furtherProducts(candidates)
	if err != nil {
		return nil, err
	}
	offBy := words.FromBigVarTime(crt.Product(append(slices.Clone(source.divisors), 8)), source.shareWords)
	f.add(split(source.furtherBasis, slices.Repeat([]words.Nat{offBy}, len(candidates))))
	return candidates, source.openModuli(candidates, f)
}

func promoteWeakCandidate(l *lane, candidates []*candidate) (c *candidate, weak *weakModulus, err error) {
	led := l.assignLeaders(candidates)
	survivors := make([][]trial, l.Parties)
	survives, gammas := make([]bool, len(led[cheater])), []*big.Int{}
	for i, t := range led[cheater] {
		if t.gamma = l.gamma(t.n); t.gamma != nil && weak == nil {
			if weak = findWeakness(t.n); weak != nil {
				c, survives[i], gammas, survivors[cheater] = t.candidate, true, append(gammas, t.gamma), []trial{t}
			}
		}
	}
	announcements, err := l.round(kindGamma, append(encodeFlags(survives), encodeNumbers(gammas, 64)...))
	for leader := 0; leader < cheater && err == nil; leader++ {
		survivors[leader], err = l.decodeSurvivors(announcements[leader], led[leader])
	}
	if err == nil {
		_, err = l.testSurvivors(survivors)
	}
	if err == nil {
		_, err = l.round(kindFilterVerdict, encodeFlags(slices.Repeat([]bool{true}, len(gammas))))
	}
	if err == nil {
		err = l.compareTranscripts()
	}
	return c, weak, err
}

// withWeakModulus lets the cheater hunt, and then plays the proof. Once in a
// thousand ceremonies the honest parties give up first, and the cheater waits
// for the next.
func withWeakModulus(t *testing.T, skip int, prove func(*lane) error, check func(*stage, *weakModulus)) {
	var weak *weakModulus
	for ceremony := 0; weak == nil; ceremony++ {
		if ceremony == 4 {
			t.Fatal("the cheater finds no weak modulus")
		}
		perform(t, small(3, Sieve), func(s *stage) {
			s.steps(func(l *lane) (err error) {
				if l.Self != cheater {
					l.winner, err = l.search(l)
				} else if l.winner, weak, err = hunt(l); err == nil {
					s.speakLast(kindSquareRoot, skip, weak.completeRoots)
				}
				if err != nil {
					return err
				}
				return prove(l)
			})
			if weak != nil {
				check(s, weak)
			}
		})
	}
}

func TestCheaterCannotSupplyTheRoots(t *testing.T) {
	t.Run("bare", func(t *testing.T) {
		var roots []*big.Int
		withWeakModulus(t, 0, func(l *lane) error {
			n := l.winner.n
			gammas := (&weakModulus{n: n}).gammas()
			values, err := l.round(kindSquareRoot, encodeNumbers(l.proofPowers(l.winner, gammas), 64))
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
	prove := func(l *lane) error { _, _, err := l.prove(l.winner); return err }
	t.Run("defended", func(t *testing.T) {
		withWeakModulus(t, saltSize, prove, func(s *stage, _ *weakModulus) { aborts(cheater, "another part of a square root")(s) })
	})
	t.Run("defended, keeping to its commitment", func(t *testing.T) {
		withWeakModulus(t, saltSize, func(l *lane) error {
			l.network.(*memoryNetwork).rewrite = nil
			return prove(l)
		}, func(s *stage, _ *weakModulus) { aborts(Unknown, "failed the proof")(s) })
	})
}
