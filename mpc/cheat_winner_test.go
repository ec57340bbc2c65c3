package mpc

// Attacks on the steps that follow the search. Party 0 is honest.

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/arith/words"
)

// honestReports expects party 0 to end with a fault of one of the culprits.
func (s *stage) honestReports(culprit int, reason string, orCulprits ...int) {
	s.Helper()
	fault, ok := errors.AsType[*FaultError](s.errs[0])
	if !ok || !slices.Contains(append(orCulprits, culprit), fault.Party) || !strings.Contains(fault.Reason, reason) {
		s.Errorf("got %v, want a fault of party %d: %q", s.errs[0], culprit, reason)
	}
}

// withSenders deals a biprime, and plays script with a seed under which the
// higher party of each pair is the OT sender.
func (s *stage) withSenders(script func(*lane) error) {
	s.deal(keyPrime(pMod8), keyPrime(qMod8))
	s.play(func(p *party) error {
		for p.seed.OTSender(0, 1) != 1 || p.seed.OTSender(0, 2) != 2 || p.seed.OTSender(1, 2) != 2 {
			p.seed[0]++
		}
		l, err := p.openLane(p.ctx, 0)
		if err != nil {
			return err
		}
		if err := l.eachLink(l.startOT); err != nil {
			return err
		}
		return script(l)
	})
}

func proveAndShareKey(l *lane) error {
	if err := l.prove(l.winner, new(Result)); err != nil {
		return err
	}
	_, err := l.shareKey(l.winner)
	return err
}

var keyOfThree = Config{Parties: 3, Bits: 512, Protocol: Sieve, Threshold: 2}

// The cheaters alter every row of one product, so each bit gets its own factor.
// Package ot shows what that does to an unchecked product.
func TestAnotherFactorForEachBitIsCaught(t *testing.T) {
	// The second multiplication's rows are the shorter of the first conversation.
	for name, product := range map[string]struct{ conversation, least, most int }{
		"second multiplication": {0, 2000, 1024 * 11}, "gcd test": {0, 1024*11 + 1, 1 << 20}, "key": {1, 2000, 1 << 20},
	} {
		for _, cheaters := range [][]int{{2}, {1, 2}} {
			t.Run(fmt.Sprint(name, cheaters), func(t *testing.T) {
				perform(t, keyOfThree, func(s *stage) {
					for _, self := range cheaters {
						s.networks[self].rewriteDirect = alterRows(product.conversation, product.least, product.most)
					}
					s.withSenders(proveAndShareKey)
					s.honestReports(2, "its product failed the consistency check", cheaters...)
				})
			})
		}
	}
}

// alterRows is a sender's hook that spoils the writes of some sizes, in one conversation
// with party 0. Each conversation begins with a challenge of 16 bytes.
func alterRows(conversation, least, most int) func(lane, peer int, data []byte) []byte {
	current := -1
	return func(_, peer int, data []byte) []byte {
		switch {
		case peer != 0:
		case len(data) == 16:
			current++
		case current == conversation && least <= len(data) && len(data) <= most:
			for row := 0; row < len(data); row += len(data) / 64 {
				data[row+8] ^= 1
			}
		}
		return data
	}
}

// Errors in the search could map every (p_0, q_0) with one sum to one N. All
// other steps use only that sum.
func TestWinnerMustBeTheProductOfTheShares(t *testing.T) {
	perform(t, keyOfThree, func(s *stage) {
		s.withSenders(func(l *lane) error {
			if l.Self == 0 {
				l.winner.p.Add(words.Nat{8})
				l.winner.q.Sub(words.Nat{8})
			}
			if err := sizeAlone(l, l.winner, new(Result)); err != nil {
				return fmt.Errorf("the attack fails even without the defence: %v", err) //nolint:errorlint // not the fault that is expected
			}
			if err := rootsAlone(l, l.winner); err != nil {
				return fmt.Errorf("the attack fails even without the defence: %v", err) //nolint:errorlint // the same
			}
			return l.prove(l.winner, new(Result))
		})
		s.honestReports(Unknown, "not the product of the shares")
	})
}

func TestSecondProductIsComparedAboveN(t *testing.T) {
	perform(t, keyOfThree, func(s *stage) {
		s.withSenders(func(l *lane) error {
			if l.Self != cheater {
				return productAlone(l, l.winner, nil)
			}
			top := make(words.Nat, 9)
			top[8] = 1 << 63
			return productAlone(l, l.winner, top)
		})
		s.honestReports(Unknown, "not the product of the shares")
	})
}

// oversized returns λ = −t·v and R = t·(φ + s), which add t·v·s to F and keep it
// a sum of multiples of φ and v. t fills the ring.
func oversized(l *lane, v *big.Int) (t *big.Int, lambda, r words.Nat) {
	ringWords := l.inversionBounds(l.winner.n, v).ringWords
	t = new(big.Int).Lsh(big.NewInt(1), uint(64*ringWords-v.BitLen()-l.Bits/2-3))
	lambda = make(words.Nat, ringWords)
	lambda.Sub(words.FromBigVarTime(new(big.Int).Mul(t, v), ringWords))
	r = make(words.Nat, ringWords)
	r.AddMul(words.FromBigVarTime(t, ringWords), words.FromBigVarTime(l.publicPhi(l.winner.n), ringWords))
	return t, lambda, r
}

// openF is an inversion without the check on F. Party 2 cheats, and party 1 too
// if it colludes: it then adds no mask.
func openF(l *lane, v *big.Int, colludes bool) (f, r *big.Int, err error) {
	b := l.inversionBounds(l.winner.n, v)
	lambda, mask := words.RandomBelow(b.lambda, b.ringWords), words.RandomBelow(b.r, b.ringWords)
	if l.Self == cheater {
		_, lambda, mask = oversized(l, v)
	} else if l.Self == 1 && colludes {
		clear(lambda)
		clear(mask)
	}
	inv, err := inversionWith(l, v, lambda, mask)
	if err != nil {
		return nil, nil, err
	}
	err = l.openAlone(kindInverse, sumsPart([]words.Nat{words.FromBytes(inv.shareOfF().value)}, func(sums []words.Nat, _ [][]words.Nat) error {
		f = sums[0].BigVarTime()
		return nil
	}))
	return f, mask.BigVarTime(), err
}

func TestWithoutTheRangeCheckAnOversizedLambdaShowsTheShares(t *testing.T) {
	perform(t, keyOfThree, func(s *stage) {
		fs, rs := make([]*big.Int, 3), make([]*big.Int, 3)
		s.withSenders(func(l *lane) (err error) {
			fs[l.Self], rs[l.Self], err = openF(l, l.winner.n, true)
			return err
		})
		s.mustSucceed()
		l, n, one := s.parties[0].lanes[0], s.parties[0].winner.n, big.NewInt(1)
		p, q := s.factors(winnerOf)
		scale, _, _ := oversized(l, n)
		miss := new(big.Int).Div(fs[0], scale.Mul(scale, n))
		// The ring has 60 bits to spare above an honest F. A wider one would show more.
		if known := 256 - miss.Sub(miss, p).Sub(miss, q).BitLen(); known < 48 {
			s.Errorf("F shows only %d bits of p + q", known)
		}
		a := new(big.Int).ModInverse(fs[0], n)
		d := new(big.Int).Mul(a, fs[0])
		d.Sub(one, d).Quo(d, n).Add(d, a.Mul(a, rs[0].Add(rs[0], rs[2])))
		if !congruent(d.Mul(d, n), one, p.Mul(p.Sub(p, one), q.Sub(q, one))) {
			s.Error("the roots would show the attack")
		}
	})
}

// A second try would leave the honest party waiting for the cheaters, who have gone.
func TestOversizedLambdaEndsTheRun(t *testing.T) {
	for _, colludes := range []bool{false, true} {
		for _, key := range []bool{false, true} {
			perform(t, keyOfThree, func(s *stage) {
				s.withSenders(func(l *lane) (err error) {
					switch cheats := l.Self == cheater || l.Self == 1 && colludes; {
					case cheats && key:
						_, _, err = openF(l, big.NewInt(publicExponent), colludes)
					case cheats:
						err = deviating(stepInverse, func(p *proving, honest func()) {
							if honest(); l.Self == cheater {
								_, p.gcd.lambdaS.a, p.gcd.r = oversized(l, l.winner.n)
							}
						})(l)
					case key:
						_, err = l.shareKey(l.winner)
					default:
						err = l.prove(l.winner, new(Result))
					}
					return err
				})
				s.honestReports(Unknown, "the g_i add up to a number that no shares can produce")
			})
		}
	}
}

// An F that is out of range by one leaks as much as any other.
func TestRangeOfFIsExact(t *testing.T) {
	for _, above := range []bool{false, true} {
		perform(t, keyOfThree, func(s *stage) {
			var honest *inversion
			drawn := make(chan struct{})
			s.withSenders(func(l *lane) error {
				n, b := l.winner.n, l.inversionBounds(l.winner.n, l.winner.n)
				inv := l.newInversion(l.winner, n)
				if l.Self == 0 {
					honest = inv
					close(drawn)
				} else {
					clear(inv.lambdaS.a)
					clear(inv.r)
				}
				if err := l.distrProduct(checked, inv.lambdaS); err != nil {
					return err
				}
				if l.Self == cheater { // the test lends it the honest party's λ and R
					<-drawn
					p, q := s.factors(winnerOf)
					one := big.NewInt(1)
					f := p.Mul(p.Sub(p, one), q.Sub(q, one))
					f.Mul(f, honest.lambdaS.a.BigVarTime()).Add(f, q.Mul(n, honest.r.BigVarTime()))
					inv.lambdaS.share.Add(words.FromBigVarTime(f, b.ringWords))
					inv.lambdaS.share.Sub(natOf(map[bool]*big.Int{false: new(big.Int).Sub(n, one), true: b.f}[above]))
				}
				return l.openAlone(kindInverse, inv.shareOfF())
			})
			s.honestReports(Unknown, "the g_i add up to a number that no shares can produce")
		})
	}
}

// Nothing but the final verification looks at the N-th roots.
func TestWrongNthRootsAreNotSigned(t *testing.T) {
	perform(t, keyOfThree, func(s *stage) {
		s.withSenders(func(l *lane) error {
			if l.Self != cheater {
				return l.prove(l.winner, new(Result))
			}
			return deviating(stepNthRoots, noR)(l)
		})
		s.honestReports(Unknown, "the finished proof does not hold")
	})
}

// Each cheater waits for the honest party's opening, and then changes its own.
func TestNoLastSpeakerAtAnyOpening(t *testing.T) {
	type opening struct {
		kind kind
		skip int // earlier ones of that kind on the lane
	}
	openings := []opening{
		{kindCoin, 0}, {kindSeal, 0}, {kindProduct, 0}, {kindSeal, 1},
		{kindProof, 0}, {kindAnswers, 0}, {kindInverse, 0}, {kindTrial, 0},
	}
	for _, o := range openings {
		for _, cheaters := range [][]int{{2}, {1, 2}} {
			t.Run(fmt.Sprint(o, cheaters), func(t *testing.T) {
				perform(t, keyOfThree, func(s *stage) {
					for _, self := range cheaters {
						s.changeAfterHonest(s.networks[self], o.kind, o.skip)
					}
					s.deal(keyPrime(pMod8), keyPrime(qMod8))
					s.steps(func(l *lane) error {
						if o.kind > kindFilterVerdict {
							return proveAndShareKey(l)
						}
						l.params = newParams(l.Config) // as before the deal
						_, _, err := l.tryBatch(l.newSource())
						return err
					})
					s.honestReports(2, "opened another "+o.kind.String(), cheaters...)
					if guilt, ok := errors.AsType[*GuiltError](s.errs[0]); !ok || Convict(guilt.Party, guilt.Broadcasts) != guilt.Reason {
						s.Errorf("an outsider is not convinced of %v", s.errs[0])
					}
				})
			})
		}
	}
}

func (s *stage) changeAfterHonest(network *memoryNetwork, k kind, skip int) {
	network.rewrite = func(lane int, message []byte) {
		if kindOf(message) != k {
			return
		}
		if skip--; skip == -1 {
			if _, err := network.inboxes[lane][0].peek(s.ctx); err == nil {
				flipLastBit(message)
			}
		}
	}
}

// An OT check may fail on a lane just as another finds the winner.
func TestFaultOnAnAbandonedLaneKeepsTheProofClosed(t *testing.T) {
	perform(t, small(3, Sieve), func(s *stage) {
		p := s.parties[0]
		p.Progress = func(progress Progress) {
			if progress.Stage == StageProof {
				p.lanes[Lanes-1].fail(blame(cheater, "cheated late"))
			}
		}
		s.run()
		s.honestReports(cheater, "cheated late")
		if p.lanes[0].phase != phaseNone {
			s.Error("the proof began")
		}
	})
}
