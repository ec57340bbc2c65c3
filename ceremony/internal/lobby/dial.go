package lobby

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"golang.org/x/time/rate"

	"github.com/biprime/biprime/ceremony/internal/wire"
	"github.com/biprime/biprime/p2p"
)

const (
	dialLimit   = 20 * time.Second
	dialTurn    = 500 * time.Millisecond
	dialsAtOnce = 4
	slowestDial = 5 * time.Second // that counts
	// However many peers are absent, a lobby fails to reach only so many.
	failuresPerSecond, failuresAtFirst = 8, 32
)

// dialTurns keep a large roster's handshakes from all running at once, on this machine
// or on a relay, and all timing out.
type dialTurns struct {
	taken    chan struct{}
	failures *rate.Limiter
	latest   atomic.Int64 // how long the latest dial that got through took; it fades as others fail
}

func newDialTurns() *dialTurns {
	return &dialTurns{taken: make(chan struct{}, dialsAtOnce), failures: rate.NewLimiter(failuresPerSecond, failuresAtFirst)}
}

func (t *dialTurns) fade() { t.latest.Store(t.latest.Load() * 7 / 8) }

// connect dials k's peer if need be. Two TCP dials that cross can both fail,
// so the higher ID gives the lower a head start, longer if there are many to dial.
func (l *Lobby) connect(k *contact) error {
	if l.isConnected(k) {
		return nil
	}
	ctx, cancel := context.WithCancel(l.ctx)
	defer cancel()
	waiting, stopWaiting := context.WithCancel(ctx)
	defer stopWaiting()
	l.mu.Lock()
	k.stopDialing, k.stopWaiting = cancel, stopWaiting
	headStart := min(time.Duration(len(l.contacts)+1)*50*time.Millisecond, 3*time.Second)
	l.mu.Unlock()
	if l.host.ID() > k.info.ID {
		select {
		case <-time.After(headStart):
		case <-waiting.Done():
		case <-l.leaving:
		}
	}
	defer l.awaitDialTurn(waiting, k)()
	if l.isConnected(k) {
		return nil
	}
	if l.isLeaving() {
		return context.Canceled
	}
	return l.dial(ctx, k)
}

func (l *Lobby) isConnected(k *contact) bool {
	return l.host.Network().Connectedness(k.info.ID) == network.Connected
}

func (l *Lobby) dial(ctx context.Context, k *contact) error {
	ctx, stop := context.WithTimeout(ctx, dialLimit)
	defer stop()
	l.host.Peerstore().AddAddrs(k.info.ID, k.info.Addrs, peerstore.TempAddrTTL)
	start := time.Now()
	err := p2p.Dial(ctx, l.host, k.info.ID)
	// Dial also waits for a direct path, which is no sign of load.
	if conns := l.host.Network().ConnsToPeer(k.info.ID); err == nil && len(conns) > 0 && conns[0].Stat().Direction == network.DirOutbound {
		l.turns.latest.Store(int64(min(conns[0].Stat().Opened.Sub(start), slowestDial)))
	}
	return err
}

// awaitDialTurn returns the function to call once the dial has ended. The turn ends
// sooner if the peer is connected, or if the dial hangs while others are quick.
func (l *Lobby) awaitDialTurn(ctx context.Context, k *contact) (ended func()) {
	t := l.turns
	select {
	case t.taken <- struct{}{}:
	case <-ctx.Done():
		return func() {}
	}
	over := make(chan struct{})
	l.listeners.Go(func() {
		defer func() { <-t.taken }()
		for start := time.Now(); ; {
			select {
			case <-time.After(dialTurn):
				if l.isConnected(k) {
					return
				}
				if time.Since(start) > time.Duration(t.latest.Load())*3/2 && wire.SchedulingLag() < dialTurn/100 {
					t.fade()
					return
				}
			case <-over:
				if !l.isConnected(k) {
					t.fade()
					_ = t.failures.Wait(l.ctx) // fails only as the lobby closes
				}
				return
			}
		}
	})
	return func() { close(over) }
}
