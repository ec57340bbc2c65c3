package mpc

import (
	"bytes"
	"errors"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/hashing"
)

// In these tests parties 0 and 1 are honest. Party 2 runs the same code, but
// its network rewrites what it sends.
const cheater = 2

// withCheater runs the protocol after corrupt has set the cheater's hooks, and
// checks what must hold against any cheater.
func withCheater(t *testing.T, config Config, corrupt func(*stage, *memoryNetwork), check func(*stage)) {
	t.Helper()
	perform(t, config, func(s *stage) {
		corrupt(s, s.networks[cheater])
		s.run()
		s.checkSafety()
		check(s)
	})
}

// checkSafety checks that an honest party ends with the true product or not at
// all, and never accuses the other.
func (s *stage) checkSafety() {
	s.Helper()
	for self, err := range s.errs[:cheater] {
		fault, isFault := errors.AsType[*FaultError](err)
		switch {
		case err == nil:
			s.checkResult(s.results[self])
		case isFault && fault.Party != cheater && fault.Party != Unknown:
			s.Errorf("party %d accuses an honest party: %v", self, err)
		}
	}
}

// aborts expects that no honest party finishes, and that one reports a fault of
// culprit. The other may be left waiting for it.
func aborts(culprit int, reason string) func(*stage) {
	return func(s *stage) {
		s.Helper()
		reported := slices.ContainsFunc(s.errs[:cheater], func(err error) bool {
			fault, ok := errors.AsType[*FaultError](err)
			return ok && fault.Party == culprit && strings.Contains(fault.Reason, reason)
		})
		if !reported || slices.Contains(s.errs[:cheater], nil) {
			s.Errorf("got %q, want a fault of party %d: %q", s.errs[:cheater], culprit, reason)
		}
	}
}

func endsWith(want error) func(*stage) {
	return func(s *stage) {
		s.Helper()
		if !errors.Is(s.errs[0], want) && !errors.Is(s.errs[1], want) || slices.Contains(s.errs[:cheater], nil) {
			s.Errorf("got %q, want %q", s.errs[:cheater], want)
		}
	}
}

// lie rewrites the payload of every broadcast of kind k.
func lie(k kind, change func(payload []byte)) func(*stage, *memoryNetwork) {
	return func(_ *stage, network *memoryNetwork) {
		network.rewrite = func(_ int, message []byte) {
			if kindOf(message) == k && len(message) > headerSize {
				change(message[headerSize:])
			}
		}
	}
}

// sealed applies change to the sums that follow a commitment to a seal.
func sealed(change func(sums []byte)) func([]byte) {
	return func(payload []byte) { change(payload[hashing.Size:]) }
}

func lieDirectly(k kind, change func(payload []byte)) func(*stage, *memoryNetwork) {
	return func(_ *stage, network *memoryNetwork) {
		network.rewriteDirect = func(_, _ int, data []byte) []byte {
			if kindOf(data) == k {
				change(data[headerSize:])
			}
			return data
		}
	}
}

// inFirstBatch keeps a lie to the batch that is sure to count.
func inFirstBatch(corrupt func(*stage, *memoryNetwork)) func(*stage, *memoryNetwork) {
	return func(s *stage, network *memoryNetwork) {
		var liar memoryNetwork
		corrupt(s, &liar)
		over := false // only lane 1 touches it, between its rounds
		network.rewrite = func(lane int, message []byte) {
			if lane != 1 {
				return
			}
			if over = over || kindOf(message) == kindGamma; !over && liar.rewrite != nil {
				liar.rewrite(lane, message)
			}
		}
		network.rewriteDirect = func(lane, peer int, data []byte) []byte {
			if lane == 1 && !over && liar.rewriteDirect != nil {
				return liar.rewriteDirect(lane, peer, data)
			}
			return data
		}
	}
}

// spoilFilter sends 1 for every power of γ, and fails the candidates it leads.
func spoilFilter(s *stage, network *memoryNetwork) {
	lie(kindFilterVerdict, sealed(zero))(s, network)
	lieDirectly(kindPower, func(powers []byte) {
		for power := range slices.Chunk(powers, 64) {
			big.NewInt(1).FillBytes(power)
		}
	})(s, network)
}

func flipLastBit(data []byte) { data[len(data)-1] ^= 1 }
func zero(data []byte)        { clear(data) }
func saturate(data []byte)    { copy(data, bytes.Repeat([]byte{0xff}, len(data))) }

// saturateButLast sets flags without touching the padding.
func saturateButLast(data []byte) { saturate(data[:len(data)-1]) }

// dropLowBits lowers residues, which keeps them in range.
func dropLowBits(data []byte) {
	for i := range data {
		data[i] &= 0xfe
	}
}

// trueOrAborted is for lies that spoil one batch. Whether anyone notices depends
// on the N that results, and checkSafety covers both cases.
func trueOrAborted(s *stage) {
	// The cheater may trip over its own lie in a batch that the others drop.
	if tripped := errors.Is(s.errs[0], errStalled) && isFault(s.errs[cheater]); s.errs[0] != nil && !tripped {
		named("")(s)
	}
}

// named expects that both honest parties find the cheater guilty, or find it in
// a dispute, over what.
func named(what string) func(*stage) {
	return func(s *stage) {
		s.Helper()
		for _, err := range s.errs[:cheater] {
			guilt, guilty := errors.AsType[*GuiltError](err)
			dispute, disputed := errors.AsType[*DisputeError](err)
			switch {
			case guilty && guilt.Party == cheater && Convict(cheater, guilt.Broadcasts) == guilt.Reason && strings.Contains(guilt.Reason, what):
			case disputed && dispute.Parties[1] == cheater && strings.Contains(dispute.About, what):
			default:
				s.Errorf("got %v, want party %d named for %q", err, cheater, what)
			}
		}
	}
}

func TestLies(t *testing.T) {
	key := Config{Parties: 3, Bits: 512, Protocol: Sieve, Threshold: 2}
	for _, test := range []struct {
		name    string
		config  Config
		corrupt func(*stage, *memoryNetwork)
		check   func(*stage)
	}{
		{"root changes verdicts once", small(3, Sieve), inFirstBatch(lie(kindDivisionVerdict, sealed(dropLowBits))), trueOrAborted},
		{"root sends no residue", small(3, Sieve), lie(kindDivisionVerdict, sealed(saturate)), aborts(cheater, "out of range")},
		{"root spoils every draw", small(3, Sieve), lie(kindDivisionVerdict, sealed(zero)), named("announced as a root")},
		{"party spoils every test", small(3, Sieve), spoilFilter, named("")},
		{"root passes every draw", small(3, Classic), inFirstBatch(lie(kindDivisionVerdict, zero)), (*stage).mustSucceed},
		{"root fails nearly every draw", small(3, Classic), inFirstBatch(lie(kindDivisionVerdict, saturateButLast)), (*stage).mustSucceed},
		{"root fails every draw", small(3, Classic), lie(kindDivisionVerdict, saturateButLast), endsUnnamed},
		{"hop changes sums once", small(3, Sieve), inFirstBatch(lieDirectly(kindHop, zero)), trueOrAborted},
		{"hop spoils every candidate", small(3, Sieve), lieDirectly(kindHop, zero), named("a trial-division hop")},
		{"hop sends no residue", small(3, Sieve), lieDirectly(kindHop, saturate), aborts(cheater, "out of range")},
		{"leader picks its own γ", small(3, Sieve), lie(kindGamma, flipLastBit), aborts(cheater, "bad γ")},
		{"leader announces no units", small(3, Sieve), lie(kindFilterVerdict, sealed(zero)), trueOrAborted},
		{"leader announces too much", small(3, Sieve), lie(kindFilterVerdict, sealed(saturate)), aborts(cheater, "out of range")},
		{"power is above N", small(3, Sieve), lieDirectly(kindPower, saturate), aborts(cheater, "out of range")},
		{"coin is not the committed one", small(3, Sieve), lie(kindCoin, flipLastBit), aborts(cheater, "another coin")},
		{"f_i is not the committed one", small(3, Sieve), lie(kindProduct, flipLastBit), aborts(cheater, "another f_i")},
		{"g_i is not the committed one", small(3, Sieve), lie(kindProof, flipLastBit), aborts(cheater, "another part of the proofs")},
		{"N-th root is not the committed one", small(3, Sieve), lie(kindAnswers, flipLastBit), aborts(cheater, "another answer")},
		{"dealer sends a wrong piece", key, lieDirectly(kindKeyPiece, flipLastBit), failsTrial},
	} {
		t.Run(test.name, func(t *testing.T) { withCheater(t, test.config, test.corrupt, test.check) })
	}
}

// A masked power can be no unit by chance, if N has a small factor.
func TestPowerThatIsNoUnitFailsItsCandidateOnly(t *testing.T) {
	perform(t, small(3, Sieve), func(s *stage) {
		s.deal(anyPrime(256, pMod8), anyPrime(256, qMod8))
		lieDirectly(kindPower, zero)(s, s.networks[cheater])
		s.steps(func(l *lane) error {
			winner, err := l.filter(copiesOf(l.winner, 96), newSeal())
			if want := l.assignLeaders(copiesOf(l.winner, 96))[cheater][0].index; winner != want {
				s.Errorf("candidate %d wins, not %d, the first that needs no power from the cheater", winner, want)
			}
			return err
		})
		s.mustSucceed()
	})
}

// Whoever saw a seal before announcing could aim its sums.
func TestSealsStayClosedUntilAllHaveAnnounced(t *testing.T) {
	for opened, withheld := range []kind{kindDivisionVerdict, kindFilterVerdict} {
		perform(t, small(3, Sieve), func(s *stage) {
			sent := s.overhear()
			silent := false
			s.networks[cheater].deliver = func(_, _ int, message []byte) [][]byte {
				if silent = silent || kindOf(message) == withheld; silent {
					return nil
				}
				return [][]byte{message}
			}
			s.steps(func(l *lane) error { _, _, err := l.tryBatch(l.newSource()); return err })
			if len(sent[withheld]) != 1 || len(sent[kindSeal]) != opened {
				s.Errorf("without a %v, %d seals were opened", withheld, len(sent[kindSeal]))
			}
		})
	}
}

// No account covers classic's trial division. The last flags of each verdict stay
// as they are, so a few candidates get through, and may hold a biprime.
func endsUnnamed(s *stage) {
	if s.errs[0] != nil {
		aborts(Unknown, "28 times")(s)
	}
}

func failsTrial(s *stage) {
	if !errors.Is(s.errs[0], ErrStartOver) {
		named("a piece of a key share")(s)
	}
}

func TestCopiedCommitmentCannotBeOpened(t *testing.T) {
	withCheater(t, small(3, Sieve), func(s *stage, network *memoryNetwork) {
		// Echoing party 0's coin would cancel it, were the coins combined by XOR.
		network.rewrite = func(lane int, message []byte) {
			if theirs, err := network.inboxes[lane][0].peek(s.ctx); err == nil {
				copy(message, theirs)
			}
		}
	}, aborts(cheater, "another coin"))
}

// A party that withholds its coin, or stalls anywhere else, gets nothing that
// belongs to a later step. The ceremony's timeout then ends the wait.
func TestWithholdingStopsEveryone(t *testing.T) {
	for _, withheld := range []kind{kindCommitment, kindCoin, kindProduct, kindProof} {
		t.Run(withheld.String(), func(t *testing.T) {
			withCheater(t, small(3, Sieve), func(_ *stage, network *memoryNetwork) {
				network.view = new(view)
				var silent [Lanes]bool
				network.deliver = func(lane, _ int, message []byte) [][]byte {
					if silent[lane] = silent[lane] || kindOf(message) == withheld; silent[lane] {
						return nil
					}
					return [][]byte{message}
				}
			}, func(s *stage) {
				endsWith(errStalled)(s)
				for _, message := range s.networks[cheater].view.broadcasts {
					if kindOf(message) > withheld {
						s.Errorf("the cheater still got a %v", kindOf(message))
					}
				}
			})
		})
	}
}

func TestTwoPartiesKnowWhoCheats(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		lieDirectly(kindHop, zero)(s, s.networks[1])
		s.run()
		s.honestReports(1, "differs from ours about a trial-division hop")
		s.errs[0] = s.parties[0].explain(blame(Unknown, "something failed"))
		s.honestReports(1, "only other party")
	})
}

// Either party's verdict can empty a batch, which must not stop the search.
func TestEmptyBatchesInTheTwoPartyTest(t *testing.T) {
	perform(t, small(2, Classic), func(s *stage) {
		inFirstBatch(lie(kindDivisionVerdict, saturateButLast))(s, s.networks[1])
		s.run()
		s.mustSucceed()
		s.checkResult(s.results[0])
	})
}
