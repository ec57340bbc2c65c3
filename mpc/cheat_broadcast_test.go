package mpc

import (
	"fmt"
	"slices"
	"testing"
)

// toPartyOne changes one kind of broadcast for one receiver only.
func toPartyOne(k kind, change func(message []byte) [][]byte) func(*stage, *memoryNetwork) {
	return func(_ *stage, network *memoryNetwork) {
		network.deliver = func(_, receiver int, message []byte) [][]byte {
			if receiver == 1 && kindOf(message) == k {
				return change(message)
			}
			return [][]byte{message}
		}
	}
}

// Each of these lies is well-formed, and sets the honest parties at odds with
// each other. Neither may take the other for the cheater.
func TestEquivocationIsCaughtBeforeTheProofIsOpened(t *testing.T) {
	for k, change := range map[kind]func([]byte){
		kindCommitment:      flipLastBit,
		kindDivisionVerdict: dropLowBits,
		kindFilterVerdict:   func(data []byte) { data[0] ^= 1 },
	} {
		t.Run(k.String(), func(t *testing.T) {
			withCheater(t, small(3, Sieve), func(s *stage, network *memoryNetwork) {
				network.view = new(view)
				toPartyOne(k, func(message []byte) [][]byte {
					change(message[headerSize:])
					return [][]byte{message}
				})(s, network)
			}, endsClosed)
		})
	}
}

// The commitments to the proof's powers are the last thing that can differ
// before the powers go out.
func TestEquivocalCommitmentKeepsTheProofClosed(t *testing.T) {
	withCheater(t, small(3, Sieve), func(_ *stage, network *memoryNetwork) {
		network.view = new(view)
		commitments := 0 // on lane 0: the coin's, and then the proof's
		network.deliver = func(lane, receiver int, message []byte) [][]byte {
			if lane == 0 && receiver == 1 && kindOf(message) == kindCommitment {
				if commitments++; commitments == 2 {
					flipLastBit(message)
				}
			}
			return [][]byte{message}
		}
	}, endsClosed)
}

// endsClosed expects a divergence, and no power of the proof on its way.
func endsClosed(s *stage) {
	s.Helper()
	endsWith(ErrDiverged)(s)
	network := s.networks[cheater]
	sent := slices.Concat(network.view.broadcasts, network.inboxes[0][0].messages, network.inboxes[0][1].messages)
	if slices.ContainsFunc(sent, func(m []byte) bool { return kindOf(m) == kindProof }) {
		s.Error("the proof was opened")
	}
}

// Nobody gets a result to sign unless all have confirmed the whole transcript.
func TestTranscriptsAreComparedLast(t *testing.T) {
	withCheater(t, small(3, Sieve), func(_ *stage, network *memoryNetwork) {
		proven := false
		network.rewrite = func(lane int, message []byte) {
			if lane == 0 {
				if proven {
					message[0] ^= 1
				}
				proven = kindOf(message) == kindAnswers
			}
		}
	}, endsWith(ErrDiverged))
}

func TestReplaysAreRefused(t *testing.T) {
	var recorded [][]byte
	perform(t, small(3, Sieve), func(s *stage) {
		s.networks[cheater].rewrite = func(lane int, message []byte) {
			if lane == 1 {
				recorded = append(recorded, message)
			}
		}
		s.run()
		s.mustSucceed()
	})
	t.Run("from another ceremony", func(t *testing.T) {
		withCheater(t, small(3, Sieve), toPartyOne(kindDivisionVerdict, func([]byte) [][]byte { return recorded[:1] }), endsWith(ErrDiverged))
	})
	t.Run("from another round", func(t *testing.T) {
		var first []byte
		withCheater(t, small(3, Sieve), toPartyOne(kindCommitment, func(message []byte) [][]byte {
			if first == nil { // the coin's, before any other lane runs
				first = message
			}
			return [][]byte{first}
		}), endsWith(ErrDiverged))
	})
}

func TestMalformedBroadcastsNameTheirSender(t *testing.T) {
	resize := func(message []byte, by int) [][]byte {
		l := lane{transcript: [32]byte(message)}
		return [][]byte{l.frame(kindOf(message), append(message[headerSize:], 0)[:len(message)-headerSize+by])}
	}
	for _, k := range []kind{kindCommitment, kindCoin, kindSeal, kindProduct, kindGamma, kindTranscript} {
		t.Run(fmt.Sprint("long ", k), func(t *testing.T) {
			withCheater(t, small(3, Sieve), toPartyOne(k, func(m []byte) [][]byte { return resize(m, 1) }), aborts(cheater, k.String()))
		})
	}
	for _, k := range []kind{kindDivisionVerdict, kindFilterVerdict} {
		t.Run(fmt.Sprint(k, " without a commitment"), func(t *testing.T) {
			withCheater(t, small(3, Sieve), toPartyOne(k, func(m []byte) [][]byte { return resize(m, headerSize+31-len(m)) }), aborts(cheater, "sent a bad"))
		})
	}
	for name, change := range map[string]func([]byte) [][]byte{
		"short":      func(m []byte) [][]byte { return resize(m, -1) },
		"headless":   func(m []byte) [][]byte { return [][]byte{m[:5]} },
		"wrong kind": func(m []byte) [][]byte { m[32] = 200; return [][]byte{m} },
	} {
		t.Run(name, func(t *testing.T) {
			withCheater(t, small(3, Sieve), toPartyOne(kindProduct, change), aborts(cheater, "f_i"))
		})
	}
}

func TestFloodsEndTheRun(t *testing.T) {
	t.Run("broadcasts", func(t *testing.T) {
		withCheater(t, small(3, Sieve), toPartyOne(kindCoin, func(message []byte) [][]byte {
			return slices.Repeat([][]byte{message}, 1000)
		}), endsWith(ErrDiverged))
	})
	t.Run("a hop that claims 4 GiB", func(t *testing.T) {
		withCheater(t, small(3, Sieve), func(_ *stage, network *memoryNetwork) {
			network.rewriteDirect = func(_, _ int, data []byte) []byte {
				if kindOf(data) == kindHop {
					saturate(data[headerSize-4 : headerSize])
					return append(data, randomBytes(1<<20)...)
				}
				return data
			}
		}, aborts(cheater, "wrong length"))
	})
}
