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
	checked := 0
	for try := range 14 {
		config := Config{Parties: []int{8, 3, 4, 3, 2, 4, 3, 3, 3, 8}[try%10], Bits: 512, Protocol: Sieve, Threshold: 2}
		if try%7 == 6 {
			config.Protocol = Classic
		}
		lane, after, toOne := (1+try)%Lanes, int64(random.IntN(12*config.Parties)), try%3 == 1
		t.Run(fmt.Sprint(config.Parties, " parties, lane ", lane, ", message ", after), func(t *testing.T) {
			perform(t, config, func(s *stage) {
				s.silence(lane, after, toOne)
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
				if ended.Load() == 0 { // otherwise another lane had the winner first
					checked++
					checkTrail(s, all)
				}
			})
		})
	}
	if checked < 4 {
		t.Errorf("only %d runs stalled", checked)
	}
}

// silence stops party 0 on a lane after so many messages, or only keeps its later
// broadcasts there from party 1.
func (s *stage) silence(lane int, after int64, toOne bool) {
	var sent atomic.Int64
	network := s.networks[0]
	if toOne {
		network.deliver = func(on, receiver int, message []byte) [][]byte {
			if on == lane && receiver == 1 && sent.Add(1) > after/4 {
				return nil
			}
			return [][]byte{message}
		}
		return
	}
	stall := func(on int) {
		if on == lane && sent.Add(1) > after {
			<-s.ctx.Done()
		}
	}
	network.rewrite = func(on int, _ []byte) { stall(on) }
	network.rewriteDirect = func(on, _ int, data []byte) []byte { stall(on); return data }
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
