package link

import (
	"bytes"
	"context"
	"io"
	"testing"
	"testing/synctest"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
)

func newQUICSessions(t *testing.T) []*Session {
	hosts := make([]host.Host, 2)
	for i := range hosts {
		hosts[i] = orPanic(libp2p.New(libp2p.DisableMetrics(), libp2p.ListenAddrStrings("/ip4/127.0.0.1/udp/0/quic-v1")))
		t.Cleanup(func() { _ = hosts[i].Close() })
	}
	return sessionsOn(t, hosts, nil)
}

// The streams of a QUIC connection share one window, of 768 KiB at first.
func TestUnreadLanesHoldNothingUp(t *testing.T) {
	t.Parallel()
	fill := func(t *testing.T, s *Session, size int) {
		for lane := range testLanes {
			if _, err := orPanic(s.Stream(bounded(t), lane, 1)).Write(make([]byte, size)); err != nil {
				t.Fatal(err)
			}
		}
	}
	t.Run("that are read later", func(t *testing.T) {
		const size = 400 << 10
		sessions := newQUICSessions(t)
		fill(t, sessions[0], size)
		runRounds(t, sessions, 1)
		orPanic(io.ReadFull(orPanic(sessions[1].Stream(bounded(t), 1, 0)), make([]byte, size)))
	})
	t.Run("that are abandoned", func(t *testing.T) {
		sessions := newQUICSessions(t)
		search, stop := context.WithCancel(bounded(t))
		for lane := range testLanes {
			orPanic(sessions[1].Stream(search, lane, 0))
		}
		stop()
		fill(t, sessions[0], 4*maxReadAhead)
		runRounds(t, sessions, 1)
	})
}

func TestReadingAheadIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		r := newReadAhead()
		go r.fill(ctx, bytes.NewReader(make([]byte, 2*maxReadAhead)))
		synctest.Wait()
		if held := r.buffer.Len(); held < maxReadAhead || held > maxReadAhead+readAheadStep {
			t.Errorf("holds %d bytes", held)
		}
		if n, _ := io.Copy(io.Discard, r); n != 2*maxReadAhead {
			t.Errorf("read %d bytes", n)
		}
	})
}
