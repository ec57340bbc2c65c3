package lobby

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/simulated"
)

// slowDialler takes a while for each dial, and reaches one peer only.
type slowDialler struct {
	host.Host
	present          peer.AddrInfo
	success, failure time.Duration
	failures         atomic.Int64 // begun
}

func (h *slowDialler) Connect(ctx context.Context, to peer.AddrInfo) error {
	if to.ID == h.present.ID {
		time.Sleep(h.success)
		return h.Host.Connect(ctx, h.present)
	}
	h.failures.Add(1)
	select {
	case <-time.After(h.failure):
	case <-ctx.Done():
	}
	return errors.New("absent")
}

// Where a relay is overloaded, more dials would only make all of them time out.
func TestDialsToAHundredAbsentPeersAreBounded(t *testing.T) {
	for name, test := range map[string]struct {
		success, failure time.Duration
		least, most      int64 // in ten seconds
	}{
		"they fail at once":                    {0, 0, 100, failuresAtFirst + 10*failuresPerSecond + dialsAtOnce},
		"they hang, and the last was quick":    {0, time.Hour, 10 * dialsAtOnce, 100},
		"they hang, and the last was slow too": {3 * time.Second, time.Hour, 2 * dialsAtOnce, 6 * dialsAtOnce},
	} {
		t.Run(name, func(t *testing.T) {
			simulated.Run(t, func(t *testing.T) {
				h := &slowDialler{Host: plainHost(t, nil), present: addressOf(plainHost(t, nil)), success: test.success, failure: test.failure}
				l, _ := enterLobby(t, h, lobbyOf(), "here")
				l.Keep([]peer.ID{h.present.ID})
				time.Sleep(test.success + time.Second)
				for i := range 100 {
					l.Keep([]peer.ID{peer.ID("absent " + strconv.Itoa(i))})
				}
				time.Sleep(10 * time.Second)
				if dials := h.failures.Load(); dials < test.least || dials > test.most {
					t.Errorf("%d dials, want %d to %d", dials, test.least, test.most)
				}
			})
		})
	}
}
