package link

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

const (
	// maxQueue is how long the lanes' bytes may wait on their way. Statuses,
	// broadcasts and the caller's own traffic wait behind them.
	maxQueue = 500 * time.Millisecond
	// firstWindows is shared among the peers, until their links are known.
	firstWindows = 512 << 10
	minWindow    = 16 << 10
	maxPiece     = 256 << 10
	// growth is that of a window in one round trip, while it queues for under maxQueue/growth.
	growth = 8
	// Two clocks are taken to differ by at most one part in drift.
	drift = 5000
)

// pacer keeps the bytes that the lanes have in flight to one peer to what the
// link carries in a round trip and maxQueue. Left to itself, a connection
// takes megabytes, which on a slow link are minutes.
//
// After each piece of bulk a mark follows on the repair stream, which is always
// read. The peer echoes it with the time of its arrival. A mark that took longer
// than the quickest has waited in a queue, and marks that queue together arrive at
// the link's rate. Marks count what has arrived, not what has been read, so no
// lane waits for another's reader.
type pacer struct {
	due chan struct{} // a mark is to be sent

	mu                       sync.Mutex
	written, marked, arrived int64
	window                   int64
	marks                    []mark        // that have not been echoed
	changed                  chan struct{} // closed at the next mark or echo
	last                     mark          // that was echoed
	there, back              time.Duration // the quickest trips; only their sum is free of the clocks' offset
	recent, steady           gauge         // to act on, and to show
	fastUntil                time.Duration
}

// mark has times since the start of a session, by the clock of whoever took them.
type mark struct {
	count, inFlight       int64
	sent, arrival, queued time.Duration
}

func newPacer(peers int) *pacer {
	p := &pacer{
		due: make(chan struct{}, 1), changed: make(chan struct{}),
		window: int64(max(minWindow, firstWindows/max(peers, 2))), there: math.MaxInt64 / 2, back: math.MaxInt64 / 2,
	}
	wire.Nudge(p.due) // the first mark finds the link empty
	return p
}

// piece returns the distance between marks. It is short while the link is unknown.
func (p *pacer) piece() int64 { return min(p.window/4, maxPiece, (minWindow+p.arrived)/2) }

// await returns how much may be written, once anything may. Bytes count only
// when they are written, since a write can wait for its own lane's reader.
func (p *pacer) await(ctx context.Context) (int, error) {
	for {
		p.mu.Lock()
		piece, changed := p.piece(), p.changed
		open := p.written-p.arrived < p.window && p.written-p.marked < piece
		p.mu.Unlock()
		if open {
			return int(piece), nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
}

func (p *pacer) wrote(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.written += int64(n)
	p.markIfDue()
}

func (p *pacer) markIfDue() {
	if p.written-p.marked >= p.piece() {
		wire.Nudge(p.due)
	}
}

// mark notes a mark that is sent now, and returns its count.
func (p *pacer) mark(now time.Duration) int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.marked = p.written
	p.marks = append(p.marks, mark{count: p.written, inFlight: p.written - p.arrived, sent: now})
	p.wake()
	return p.written
}

// echoed takes in the peer's answer to a mark, which stands for all before it. A
// delay of up to slack is put down to busy processors. It returns how many more
// bytes are now known to have arrived.
func (p *pacer) echoed(count int64, arrival, now, slack time.Duration) int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.marks, func(m mark) bool { return m.count == count })
	if i < 0 {
		return 0
	}
	m, gained := p.marks[i], count-p.arrived
	p.marks, p.arrived = p.marks[i+1:], count
	creep := (m.sent - p.last.sent) / drift
	p.there, p.back = min(p.there+creep, arrival-m.sent), min(p.back+creep, now-arrival)
	m.arrival, m.queued = arrival, max(0, arrival-m.sent-p.there-slack)
	p.recent.add(p.last, m, lately)
	p.steady.add(p.last, m, time.Minute)
	p.noteSpeed(m)
	p.last = m

	if m.queued < maxQueue/growth {
		p.window = max(p.window, min(p.window+(growth-1)*gained, growth*m.inFlight))
	} else if p.recent.full > 0 {
		fit := p.recent.rate() * (p.there + p.back + maxQueue).Seconds()
		p.window = int64(min(max(fit, minWindow), float64(growth*p.window)))
	}
	p.markIfDue()
	p.wake()
	return gained
}

func (p *pacer) wake() {
	close(p.changed)
	p.changed = make(chan struct{})
}

// rate returns the link's bytes a second, or 0 if it is seldom full.
func (p *pacer) rate() float64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.steady.full < max(time.Second, p.steady.elapsed/4) {
		return 0
	}
	return p.steady.rate()
}

// gauge measures a link while it is full.
type gauge struct {
	bytes         float64
	full, elapsed time.Duration
}

// add counts the bytes between two marks, and fades what is older than memory.
func (g *gauge) add(last, next mark, memory time.Duration) {
	if g.elapsed += next.sent - last.sent; g.elapsed > memory {
		g.bytes, g.full, g.elapsed = g.bytes/2, g.full/2, g.elapsed/2
	}
	if next.sent < last.sent+last.queued { // it joined the queue that last was in
		g.bytes += float64(next.count - last.count)
		g.full += next.arrival - last.arrival
	}
}

func (g *gauge) rate() float64 { return g.bytes / g.full.Seconds() }
