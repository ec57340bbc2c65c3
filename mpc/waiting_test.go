package mpc

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

// waits is what Config.Waiting tells of one party.
type waits struct {
	mutex sync.Mutex
	open  map[*wait]bool
}

type wait struct {
	peer int
	step uint64
}

func (w *waits) waiting(peer int, step uint64) func() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	key := &wait{peer, step}
	w.open[key] = true
	return func() {
		w.mutex.Lock()
		defer w.mutex.Unlock()
		delete(w.open, key)
	}
}

func (w *waits) earliest() (step uint64, peers []int) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	step = math.MaxUint64
	for key := range w.open {
		if key.step < step {
			step, peers = key.step, nil
		}
		if key.step == step {
			peers = append(peers, key.peer)
		}
	}
	return step, peers
}

// One party falls silent, at any point and on any lane. Once all are stuck, every
// honest party that is waited for must itself wait at an earlier step, so that the
// trail leads to the silent one. With 8 parties a receiver runs out of slots.
func TestWaitsLeadToWhoeverStalls(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for try := range 13 {
		config := Config{Parties: []int{8, 3, 4, 3, 3, 4, 3, 3, 3, 8}[try%10], Bits: 512, Protocol: Sieve, Threshold: 2}
		lane, after := (1+try)%Lanes, int64(random.IntN(20*config.Parties))
		t.Run(fmt.Sprint(config.Parties, " parties, lane ", lane, ", message ", after), func(t *testing.T) {
			perform(t, config, func(s *stage) {
				var sent atomic.Int64
				var stalled atomic.Bool
				stall := func(on int) {
					if on == lane && sent.Add(1) > after {
						stalled.Store(true)
						<-s.ctx.Done()
					}
				}
				s.networks[0].rewrite = func(on int, _ []byte) { stall(on) }
				s.networks[0].rewriteDirect = func(on, _ int, data []byte) []byte { stall(on); return data }
				all := make([]*waits, config.Parties)
				var running sync.WaitGroup
				var ended atomic.Int64
				for self, p := range s.parties {
					all[self] = &waits{open: map[*wait]bool{}}
					p.Waiting = all[self].waiting
					running.Go(func() { _, _ = p.run(); ended.Add(1) })
				}
				synctest.Wait()
				defer running.Wait()
				defer s.cancel(errStalled)
				if ended.Load() == 0 && stalled.Load() {
					checkTrail(s, all)
				}
			})
		})
	}
}

func checkTrail(s *stage, all []*waits) {
	found := false
	for self := 1; self < len(all); self++ {
		step, peers := all[self].earliest()
		found = found || slices.Contains(peers, 0)
		for _, peer := range peers {
			if theirs, _ := all[peer].earliest(); peer != 0 && theirs >= step {
				s.Errorf("party %d waits for party %d at step %x, who has no excuse: it waits at %x", self, peer, step, theirs)
			}
		}
	}
	if !found {
		s.Error("nobody waits for the silent party")
	}
}
