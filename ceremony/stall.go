package ceremony

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

// Who is holding an attempt up? Steps are numbered alike at all parties, and an
// honest party that keeps another waiting is computing, has bytes under way, or
// itself waits at an earlier step. In a slow attempt each says where it waits. One
// that is waited for and names no earlier step is disputed, after a deadline.
//
// A party that does name one is never disputed, as the fault may lie further on.
// If that lasts, all turn to the earliest wait that anyone names, and go on without
// its two ends. So the outcome does not depend on whose clock runs out first.

const (
	// shortestDeadline, or twice the silence, lets a frozen party be taken for gone
	// before it is disputed.
	shortestDeadline = time.Minute
	// longestDeadline is the cap, unless a long timeout raises it.
	longestDeadline = 3 * time.Minute
	// slowestRate is the bytes a second below which an attempt counts as standing still.
	slowestRate = 1 << 10
)

// wait is a step, counted from 1, and the member that is awaited there. The zero value is none.
type wait struct {
	step  uint64
	place uint8
}

// waits are those that a run is in now.
type waits struct {
	mu   sync.Mutex
	open map[wait]int
}

// begin is mpc.Config.Waiting.
func (w *waits) begin(place int, step uint64) (done func()) {
	key := wait{step + 1, uint8(place)}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.open == nil {
		w.open = map[wait]int{}
	}
	w.open[key]++
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.open[key]--; w.open[key] == 0 {
			delete(w.open, key)
		}
	}
}

// earliest returns the waits at the earliest step, in roster order.
func (w *waits) earliest() (first []wait) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for key := range w.open {
		if len(first) == 0 || key.step < first[0].step {
			first = append(first[:0], key)
		} else if key.step == first[0].step {
			first = append(first, key)
		}
	}
	slices.SortFunc(first, func(a, b wait) int { return int(a.place) - int(b.place) })
	return first
}

// standstill is how long an attempt has not moved, and whose doing that seems.
type standstill struct {
	looked   time.Time
	wait     wait  // our earliest, when we last had one
	activity int64 // when it last moved
	quiet    time.Duration
	longest  time.Duration // of the standstills that have ended

	unexcused map[uint8]time.Duration      // by place
	earliest  map[[2]peer.ID]time.Duration // how long each pair's was the earliest wait
	told      time.Time
}

// look advances the clocks, and returns by how much. Time in which this process did
// not run counts against nobody.
func (s *standstill) look(waits []wait, activity, enough int64, longestGap time.Duration, now time.Time) time.Duration {
	passed := min(now.Sub(s.looked), longestGap)
	s.looked, s.quiet = now, s.quiet+passed
	moved := len(waits) > 0 && waits[0].step != s.wait.step
	if len(waits) > 0 {
		s.wait = waits[0]
	}
	if moved || activity-s.activity >= enough || s.unexcused == nil {
		s.activity, s.longest, s.quiet = activity, max(s.longest, s.quiet), 0
		s.unexcused, s.earliest = map[uint8]time.Duration{}, map[[2]peer.ID]time.Duration{}
	}
	return passed
}

func (v *view) deadlineCap() time.Duration { return max(longestDeadline, v.timeout*3/10) }

// deadline follows the attempt's pace. Where a dispute ends the ceremony, there is no hurry.
func (p *party) deadline() time.Duration {
	if p.spare() < 2 {
		return p.deadlineCap()
	}
	return min(max(shortestDeadline, 2*p.silence(), 4*p.attempt.still.longest), p.deadlineCap())
}

// stallLimit is how long an attempt may stand still, whatever the excuses.
func (v *view) stallLimit() time.Duration {
	if v.spare() < 1 {
		return v.timeout
	}
	return min(2*v.deadlineCap(), v.timeout)
}

// watchStall is the step of a party whose attempt is still whole.
func (p *party) watchStall(now time.Time) error {
	a, s := p.attempt, &p.attempt.still
	waits := a.waits.earliest()
	enough := int64(slowestRate * min(p.timeout, shortestDeadline).Seconds())
	passed := s.look(waits, a.session.Activity(), enough, 4*p.tick(), now)
	deadline := p.deadline()
	p.tellWait(min(deadline, p.timeout)/4, now)
	if s.quiet >= p.silence()/2 && s.wait != (wait{}) {
		s.earliest[p.earliestWait()] += passed
	}
	for _, w := range waits {
		if theirs := p.waitOf(int(w.place)); theirs.step != 0 && theirs.step < w.step {
			delete(s.unexcused, w.place)
			continue
		}
		switch s.unexcused[w.place] += passed; {
		case s.unexcused[w.place] < deadline:
		case p.overloaded():
			clear(s.unexcused)
		default:
			about := fmt.Sprintf("kept it waiting for %s, and named no earlier wait of its own", deadline.Round(time.Second))
			return p.leave(p.dispute(a.roster[w.place], about))
		}
	}
	switch suspects := s.suspects(); {
	case s.quiet < p.stallLimit():
		return nil
	case p.spare() < 1 || suspects == nil:
		return p.stalled(suspects)
	default:
		return p.leave(p.complain(kindDoubt, a.id, suspects[0], "holds the attempt up, or waits for one who does"))
	}
}

// tellWait shows our earliest wait if it is long, or another party's is later.
func (p *party) tellWait(long time.Duration, now time.Time) {
	s := &p.attempt.still
	if now.Sub(s.told) < p.silence()/6 {
		return
	}
	s.told, p.own.stance.wait = now, wait{}
	wanted := s.quiet >= long
	for place := range p.roster {
		wanted = wanted || p.waitOf(place).step > s.wait.step
	}
	if wanted {
		p.own.stance.wait = s.wait
	}
	if s.quiet >= 2*long {
		p.relayStances(p.roster, now)
	} else {
		p.own.relayed = nil
	}
}

// waitOf returns the wait that a member names in this attempt.
func (p *party) waitOf(place int) wait {
	s := p.stanceOf(p.roster[place])
	if s == nil || s.Ticket != p.attempt.seats[place].Ticket || int(s.wait.place) >= len(p.roster) {
		return wait{}
	}
	return s.wait
}

// earliestWait returns who names the earliest wait, and whom that party waits for.
func (p *party) earliestWait() [2]peer.ID {
	waiter, first := p.self, p.attempt.still.wait
	for place, id := range p.roster {
		if w := p.waitOf(place); w.step != 0 && (w.step < first.step || w.step == first.step && id < waiter) {
			waiter, first = id, w
		}
	}
	return [2]peer.ID{waiter, p.roster[first.place]}
}

// suspects returns the ends of the wait that was the earliest for the longest, or nil.
func (s *standstill) suspects() []peer.ID {
	if len(s.earliest) == 0 {
		return nil
	}
	pair := slices.MaxFunc(slices.Collect(maps.Keys(s.earliest)), func(a, b [2]peer.ID) int {
		return cmp.Compare(s.earliest[a], s.earliest[b])
	})
	return pair[:]
}
