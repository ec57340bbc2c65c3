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

// dialsInVain counts those of ten seconds, to 100 absent peers, once one peer has been reached.
func dialsInVain(t *testing.T, success, failure time.Duration) (dials int64) {
	simulated.Run(t, func(t *testing.T) {
		h := &slowDialler{Host: plainHost(t, nil), present: addressOf(plainHost(t, nil)), success: success, failure: failure}
		l, _ := enterLobby(t, h, lobbyOf(), "here")
		l.Keep([]peer.ID{h.present.ID})
		time.Sleep(success + time.Second)
		for i := range 100 {
			l.Keep([]peer.ID{peer.ID("absent " + strconv.Itoa(i))})
		}
		time.Sleep(10 * time.Second)
		dials = h.failures.Load()
	})
	return dials
}

func TestFailedDialsDoNotGrowWithTheRoster(t *testing.T) {
	if dials := dialsInVain(t, 0, 0); dials < 100 || dials > failuresAtFirst+10*failuresPerSecond+dialsAtOnce {
		t.Errorf("%d dials", dials)
	}
}

// Where a relay is overloaded, more dials would only make all of them time out.
func TestDialsThatHangMakeRoomUnlessAllAreSlow(t *testing.T) {
	if quick, slow := dialsInVain(t, 0, time.Hour), dialsInVain(t, 3*time.Second, time.Hour); quick < 10*dialsAtOnce || slow > 2*dialsAtOnce {
		t.Errorf("%d dials after a quick one, and %d after a slow one", quick, slow)
	}
}
