package link

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/biprime/biprime/ceremony/internal/simulated"
)

// The clock is simulated, so the times are those of the link alone.
func TestBulkFillsTheLinkAndDelaysNothingElse(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		const rate, size = 125_000, 1 << 20
		simulated.Throttle(t, rate)
		sessions := newSessions(t, 2)
		start := time.Now()
		var lanes errgroup.Group
		for _, s := range sessions {
			for lane := range testLanes {
				stream := orPanic(s.Stream(bounded(t), lane, 1-s.self))
				lanes.Go(func() error { _, err := stream.Write(make([]byte, size)); return err })
				lanes.Go(func() error { _, err := io.CopyN(io.Discard, stream, size); return err })
			}
		}
		time.Sleep(4 * time.Second) // the first window is not fitted to the link
		for range 8 {
			time.Sleep(time.Second / 2)
			asked := time.Now()
			if err := sessions[0].Broadcast(t.Context(), 0, []byte("urgent")); err != nil {
				t.Fatal(err)
			}
			if orPanic(sessions[1].Receive(bounded(t), 0, 0)); time.Since(asked) > 2*maxQueue {
				t.Errorf("a broadcast waited %v", time.Since(asked))
			}
		}
		if err := lanes.Wait(); err != nil {
			t.Fatal(err)
		}
		if used := testLanes * size / time.Since(start).Seconds() / rate; used < 0.75 {
			t.Errorf("%.2f of the link was used", used)
		}
		if id, got := sessions[1].Slowest(); id != sessions[0].transport.host.ID() || got < 0.9*rate || got > rate {
			t.Errorf("the link to %s is said to carry %.0f bytes a second", id, got)
		}
		if heard := sessions[1].transport.Heard(sessions[0].transport.host.ID()); time.Since(heard) > time.Second {
			t.Errorf("the peer was last heard at %v", heard)
		}
	})
}

func TestWindowOpensOnALongFastLink(t *testing.T) {
	const roundTrip, skew = 200 * time.Millisecond, time.Hour
	p := newPacer(1)
	for now := time.Duration(0); now < 5*roundTrip; now += roundTrip {
		p.wrote(int(p.window))
		p.echoed(p.mark(now), skew+now+roundTrip/2, now+roundTrip, 0)
	}
	if p.window < 8<<20 || p.rate() != 0 {
		t.Errorf("after five round trips the window is %d, and the rate %v", p.window, p.rate())
	}
}

// Pieces of 256 KiB go out in bursts, to a peer that is often too busy to take them.
func TestABusyPeerIsNoSlowLink(t *testing.T) {
	const oneWay = 50 * time.Millisecond
	for rate, want := range map[float64]bool{slowRate / 2: true, 4 * slowRate: false} {
		p, perPiece := newPacer(1), time.Duration(maxPiece/rate*float64(time.Second))
		p.echoed(p.mark(0), oneWay, 2*oneWay, 0)
		for burst := range time.Duration(6) {
			start, busy := (1+burst)*200*time.Millisecond, min(burst%3, 1)*30*time.Millisecond
			for piece := range time.Duration(6) {
				p.wrote(maxPiece)
				arrival := start + oneWay + (1+piece)*max(perPiece, busy)
				p.echoed(p.mark(start+piece*3*time.Millisecond), arrival, arrival+oneWay, 0)
			}
		}
		if p.recent.rate() >= slowRate || p.isSlow() != want {
			t.Errorf("at %.0f bytes a second, marks arrive at %.0f, and the link is slow: %v", rate, p.recent.rate(), !want)
		}
	}
}

func TestUnreadLaneDoesNotFillTheWindow(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		sessions := newSessions(t, 2)
		const size = 2 * firstWindows
		for lane := range testLanes {
			stream := orPanic(sessions[0].Stream(bounded(t), lane, 1))
			go func() { _, _ = stream.Write(make([]byte, size)) }()
			synctest.Wait()
		}
		orPanic(io.CopyN(io.Discard, orPanic(sessions[1].Stream(bounded(t), 1, 0)), size))
	})
}
