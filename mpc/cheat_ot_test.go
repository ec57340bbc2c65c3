package mpc

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
)

// Package ot shows that these attacks work without its checks. These tests show
// that the protocol runs the checks, and whom it blames.

func TestInvalidBaseOTPoint(t *testing.T) {
	withCheater(t, small(3, Sieve), func(_ *stage, network *memoryNetwork) {
		network.rewriteDirect = func(_, _ int, data []byte) []byte { saturate(data); return data }
	}, aborts(cheater, "oblivious transfer"))
}

func TestInconsistentOTColumns(t *testing.T) {
	perform(t, small(3, Sieve), func(s *stage) {
		// The seed decides which of parties 0 and 1 receives. That one cheats.
		var receiver, replied atomic.Int64
		for self, network := range s.networks[:2] {
			network.rewriteDirect = func(lane, peer int, data []byte) []byte {
				switch {
				case lane == 0 || peer == 2:
				case s.parties[self].seed.OTSender(0, 1) == self:
					replied.Add(int64(len(data)))
				case len(data) > 2000: // the columns, but not the response to the check
					receiver.Store(int64(self))
					copy(data, randomBytes(len(data)))
				}
				return data
			}
		}
		s.run()
		err := s.errs[1-receiver.Load()]
		if fault, ok := errors.AsType[*FaultError](err); !ok || int64(fault.Party) != receiver.Load() || !strings.Contains(fault.Reason, "oblivious transfer") {
			s.Errorf("got %v", err)
		}
		if sent := replied.Load(); sent > 64*(Lanes-1) {
			s.Errorf("the sender wrote %d bytes, more than its challenges", sent)
		}
	})
}
