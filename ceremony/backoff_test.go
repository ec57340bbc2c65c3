package ceremony_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
)

// shortHost has no stream for an attempt until a given time.
type shortHost struct {
	host.Host
	until time.Time
}

func (h shortHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	if strings.HasSuffix(string(protocols[0]), "/session") && time.Now().Before(h.until) {
		return nil, network.ErrResourceLimitExceeded
	}
	return h.Host.NewStream(ctx, id, protocols...)
}

func TestShortageOfStreamsIsSatOut(t *testing.T) {
	t.Parallel()
	for shortage, restarts := range map[time.Duration][2]int{15 * time.Second: {2, 12}, 200 * time.Second: {33, 50}} {
		t.Run(shortage.String(), func(t *testing.T) {
			simulated.Run(t, func(t *testing.T) {
				group := newGroup(t, 2)
				group[0].Host = shortHost{group[0].Host, time.Now().Add(shortage)}
				processes := startAll(t, group)
				time.Sleep(shortage)
				finish(t, processes...)
				if n := processes[0].result.Restarts; n < restarts[0] || n > restarts[1] {
					t.Errorf("%d restarts, want %d to %d", n, restarts[0], restarts[1])
				}
				if notices := processes[0].notices(); !slices.Contains(notices, "starting again: node-a is short of streams or memory") {
					t.Errorf("notices %q", notices)
				}
			})
		})
	}
}

func TestRestartsAreBounded(t *testing.T) {
	t.Parallel()
	giveUp := func(t *testing.T, processes []*process, text string) {
		for i, p := range processes {
			if _, err := p.wait(); !errors.Is(err, ceremony.ErrStalled) && !errors.Is(err, ceremony.ErrDisputed) ||
				!strings.Contains(err.Error(), text) {
				t.Errorf("party %d: %v", i, err)
			}
		}
	}
	t.Run("by the timeout, in the setup", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newGroup(t, 2)
			each(group, func(o *ceremony.Options) { o.Timeout = shortTimeout })
			group[1].Host = refusingHost{Host: group[1].Host, service: "session"}
			giveUp(t, startAll(t, group), "broke off")
		})
	})
	t.Run("by their number, in the search", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newGroup(t, 2)
			plain := group[0].Host
			group[0].Host = cheat(plain, func(_ peer.ID, lane int, data []byte) []byte {
				if lane == 0 || lane == repairLane {
					return data
				}
				return nil // so no search ever ends
			})
			group[0].Progress = func(p ceremony.Progress) {
				if p.Phase == ceremony.PhaseSearch {
					_ = plain.Network().ClosePeer(group[1].Host.ID())
				}
			}
			processes := startAll(t, group)
			time.Sleep(5 * time.Minute)
			giveUp(t, processes[:1], "33 attempts") // node-b may be cut off before it hears
		})
	})
}
