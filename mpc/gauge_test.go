package mpc

import (
	"io"
	"maps"
	"sync"
	"testing"
	"testing/synctest"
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

// twoBatches returns what each party sent for them.
func twoBatches(t *testing.T, gauges ...gauged) (sent []int64) {
	perform(t, Config{Parties: len(gauges), Bits: 1024, Protocol: Sieve}, func(s *stage) {
		for self, g := range gauges {
			g.memoryNetwork = s.networks[self]
			s.parties[self].network = g
		}
		s.steps(func(control *lane) error {
			l, err := control.fork(control.ctx, 1)
			for source := l.newSource(); l.batch < 2 && err == nil; l.batch++ {
				_, _, err = l.tryBatch(source)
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
	return sent
}

func TestTwoPartiesSendAlikeAndLessOnASlowLink(t *testing.T) {
	usual := twoBatches(t, gauged{}, gauged{})
	slow := twoBatches(t, gauged{slow: true}, gauged{})
	ratio := func(a, b int64) float64 { return float64(a) / float64(b) }
	if r := ratio(usual[0], usual[1]); r < 0.95 || r > 1.05 {
		t.Errorf("the parties send %v", usual)
	}
	if r := ratio(slow[0], slow[1]); r > 0.8 {
		t.Errorf("on its slow uplink, party 0 sends %.2f of what party 1 does", r)
	}
}

func TestTheLinksSetHowManyBatchesAreUnderWay(t *testing.T) {
	for _, test := range []struct {
		parties       int
		gauge         gauged
		atOnce, later int
		stuck         bool // nobody reads what party 0 writes
	}{
		{2, gauged{}, 2, 2, false},
		{fewParties + 1, gauged{}, 1, 1, false},
		{2, gauged{roundTrip: nearRoundTrip}, 1, 3, false},
		{2, gauged{roundTrip: farRoundTrip, slow: true}, 1, 3, false},
		{2, gauged{roundTrip: farRoundTrip}, 1, 7, false},
		{2, gauged{roundTrip: farRoundTrip}, 1, 3, true},
	} {
		perform(t, Config{Parties: test.parties, Bits: 512, Protocol: Sieve, Lanes: 8}, func(s *stage) {
			var begun sync.Map
			test.gauge.memoryNetwork, s.parties[0].Waiting = s.networks[0], func(_ int, step uint64) func() {
				if epoch := step >> 32; epoch > 0 {
					begun.Store(epoch, true)
				}
				return func() {}
			}
			s.parties[0].network = test.gauge // the others do not measure, and so ask for all lanes
			var running sync.WaitGroup
			running.Go(func() { _, _ = s.parties[0].run() })
			for _, p := range s.parties[1:] { // they never search, so no batch ends
				running.Go(func() {
					_, _ = p.setUp()
					for lane := 1; lane < p.Lanes && !test.stuck; lane++ {
						stream, _ := p.network.Stream(s.ctx, lane, 0)
						running.Go(func() { _, _ = io.Copy(io.Discard, stream) })
					}
				})
			}
			for _, want := range []int{test.atOnce, test.later} {
				synctest.Wait()
				if got := len(maps.Collect(begun.Range)); got != want {
					s.Errorf("%d parties, %v away, slow: %v: %d batches, want %d", test.parties, test.gauge.roundTrip, test.gauge.slow, got, want)
				}
				time.Sleep(time.Minute)
			}
			s.cancel(errStalled)
			running.Wait()
		})
	}
}

func TestMoreLanesGiveAModulus(t *testing.T) {
	perform(t, Config{Parties: 3, Bits: 512, Protocol: Sieve, Lanes: mostLanes}, func(s *stage) {
		s.run()
		s.mustSucceed()
		s.checkResult(s.results[0])
	})
}

func TestOneFarPartyBringsInAllLanes(t *testing.T) {
	for roundTrip, want := range map[time.Duration]int{nearRoundTrip: Lanes - 1, farRoundTrip: 7} {
		perform(t, Config{Parties: 3, Bits: 512, Protocol: Sieve, Lanes: 8}, func(s *stage) {
			for self, p := range s.parties {
				p.network = gauged{memoryNetwork: s.networks[self], roundTrip: roundTrip * time.Duration(self/2)}
			}
			s.steps(func(*lane) error { return nil })
			s.mustSucceed()
			if got := s.parties[0].inUse; got != want {
				s.Errorf("with one party %v away, %d lanes search", roundTrip, got)
			}
		})
	}
}

// Honest parties that looked for a batch on different lanes would blame each other.
func TestEquivocalWishForLanesIsADivergence(t *testing.T) {
	withCheater(t, Config{Parties: 3, Bits: 512, Protocol: Sieve, Lanes: 8}, func(s *stage, network *memoryNetwork) {
		for self, p := range s.parties {
			p.network = gauged{memoryNetwork: s.networks[self]}
		}
		network.view = new(view)
		toPartyOne(kindLanes, func(message []byte) [][]byte { flipLastBit(message); return [][]byte{message} })(s, network)
	}, func(s *stage) {
		endsClosed(s)
		if s.parties[0].inUse == s.parties[1].inUse || s.parties[0].tried > 0 {
			s.Error("the wish made no difference, or a batch was tried")
		}
	})
}

// The search would otherwise often be over before a lane's second batch.
func TestSpotChecksComeAsSoonWithMoreLanes(t *testing.T) {
	withCheater(t, Config{Parties: 3, Bits: 512, Protocol: Sieve, Lanes: mostLanes}, lieDirectly(kindHop, zero), func(s *stage) {
		named("a trial-division hop")(s)
		if p := s.parties[0]; p.tried > (1+spotDelay)*p.batchSize {
			s.Errorf("it took %d candidates", p.tried)
		}
	})
}

// Otherwise they would look for a batch on different lanes, and stall.
func TestPartiesMustAgreeOnTheLanes(t *testing.T) {
	config := Config{Parties: 2, Bits: 512, Protocol: Sieve, Lanes: 8}
	perform(t, config, func(s *stage) {
		config.Self, config.Lanes = 1, 0
		s.parties[1], _ = newParty(s.ctx, s.networks[1], config)
		s.run()
		s.honestReports(1, "transcript that differs")
	})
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
