package mpc

import (
	"testing"
	"time"
)

// gauged is a network whose links all measure the same.
type gauged struct {
	*memoryNetwork
	roundTrip time.Duration
	slow      bool
}

func (g gauged) RoundTrip(int) time.Duration { return g.roundTrip }
func (g gauged) Slow(int) bool               { return g.slow }

// twoBatches returns what each party sent for them, and the size of the second.
func twoBatches(t *testing.T, gauges ...gauged) (sent []int64, size int) {
	perform(t, Config{Parties: len(gauges), Bits: 1024, Protocol: Sieve}, func(s *stage) {
		for self, g := range gauges {
			g.memoryNetwork = s.networks[self]
			s.parties[self].network = g
		}
		s.steps(func(control *lane) error {
			l, err := control.fork(control.ctx, 1)
			for source := l.newSource(); l.batch < 2 && err == nil; l.batch++ {
				var batch []*candidate
				if batch, _, err = l.tryBatch(source); l.Self == 0 {
					size = len(batch)
				}
			}
			return err
		})
		s.mustSucceed()
		for _, p := range s.parties {
			var total Cost
			for _, cost := range p.costs() {
				total.Add(cost)
			}
			sent = append(sent, total.Bytes)
		}
	})
	return sent, size
}

func TestTwoPartiesSendAlikeAndLessOnASlowLink(t *testing.T) {
	usual, _ := twoBatches(t, gauged{}, gauged{})
	slow, _ := twoBatches(t, gauged{slow: true}, gauged{})
	ratio := func(a, b int64) float64 { return float64(a) / float64(b) }
	if r := ratio(usual[0], usual[1]); r < 0.95 || r > 1.05 {
		t.Errorf("the parties send %v", usual)
	}
	if r := ratio(slow[0], slow[1]); r > 0.8 {
		t.Errorf("on its slow uplink, party 0 sends %.2f of what party 1 does", r)
	}
}

func TestOneFarPartyLengthensTheBatches(t *testing.T) {
	for far, long := range map[gauged]bool{{}: false, {roundTrip: farRoundTrip}: true, {roundTrip: farRoundTrip, slow: true}: false} {
		if _, size := twoBatches(t, gauged{}, gauged{}, far); size > 128 != long {
			t.Errorf("with %+v, a batch has %d candidates", far, size)
		}
	}
}

func TestNearPartiesKeepOneLaneIdle(t *testing.T) {
	for roundTrip, want := range map[time.Duration]int{0: 2, nearRoundTrip: 3} {
		perform(t, small(2, Sieve), func(s *stage) {
			var begun [Lanes]bool
			// Party 1 never answers, so no batch ends.
			s.networks[1].rewriteDirect = func(lane, _ int, data []byte) []byte {
				if lane > 0 {
					<-s.ctx.Done()
				}
				return data
			}
			s.networks[0].rewriteDirect = func(lane, _ int, data []byte) []byte { begun[lane] = true; return data }
			s.parties[0].network = gauged{memoryNetwork: s.networks[0], roundTrip: roundTrip}
			s.run()
			if !begun[2] || begun[3] != (want == 3) {
				s.Errorf("with a round trip of %v, these lanes began: %v", roundTrip, begun)
			}
		})
	}
}

func TestBadFramesNameThePeer(t *testing.T) {
	for _, header := range [][]byte{{2, 0, 0, 0, 1}, {0, 0, 0, 0, 0}, {1, 0xff, 0, 0, 0}} {
		perform(t, small(2, Sieve), func(s *stage) {
			s.networks[1].rewriteDirect = func(int, int, []byte) []byte { return header }
			s.run()
			s.honestReports(1, "belongs to no conversation")
		})
	}
}
