package p2p

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
)

const (
	// How long a dial gives the cheaper paths before it tries the next kind.
	secondDialDelay = 300 * time.Millisecond
	relayDialDelay  = 750 * time.Millisecond

	// How long a new relayed connection waits to be replaced by a direct one.
	dialBackWait  = 750 * time.Millisecond
	holePunchWait = crossingWait + 3*punchTimeout
)

// Dial tries once to connect to id at the addresses in the peerstore, whatever
// libp2p's backoff says. If only a relay gets through, Dial first waits a moment
// for a direct connection, since a stream stays on the connection where it began.
// A relay that limits the circuit does not count. Callers retry.
//
// The error is one printable line that gives the likely cause, and wraps libp2p's.
func Dial(ctx context.Context, h host.Host, id peer.ID) error {
	var err error
	if h.Network().Connectedness(id) != network.Connected {
		err = connectUnlessDialled(ctx, h, id)
	}
	awaitDirect(ctx, h, id)
	if h.Network().Connectedness(id) == network.Limited {
		if err := dialDirect(ctx, h, id); err != nil {
			return &dialError{"only a relay with limits reaches it", err}
		}
	}
	if h.Network().Connectedness(id) == network.Connected {
		return nil // perhaps because the peer dialled us meanwhile
	}
	if _, ours := h.(*Host); err == nil && !ours {
		// In TLS 1.3 the dialler's handshake ends before its certificate is checked.
		return &dialError{"it hangs up: its ceremony file may not list this node, or its clock is behind this machine's", errHungUp}
	}
	return explainDial(cmp.Or(err, errHungUp))
}

// connectUnlessDialled gives up as soon as id reaches us through a relay. Our own
// dial through the relay may still be waiting for its turn, and would spoil the punch.
func connectUnlessDialled(ctx context.Context, h host.Host, id peer.ID) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	watcher := &network.NotifyBundle{ConnectedF: func(_ network.Network, conn network.Conn) {
		if conn.RemotePeer() == id && conn.Stat().Direction == network.DirInbound && isRelayed(conn.RemoteMultiaddr()) {
			cancel()
		}
	}}
	h.Network().Notify(watcher)
	defer h.Network().StopNotify(watcher)
	if ours, ok := h.(*Host); ok {
		ours.aliasLinkLocalAddrs(id)
	}
	if err := scout(ctx, h, id); err != nil {
		return err
	}
	clearBackoff(h, id)
	return h.Connect(ctx, peer.AddrInfo{ID: id})
}

func clearBackoff(h host.Host, id peer.ID) {
	if network, ok := h.Network().(interface{ Backoff() *swarm.DialBackoff }); ok {
		network.Backoff().Clear(id)
	}
}

func dialDirect(ctx context.Context, h host.Host, id peer.ID) error {
	_, err := h.Network().DialPeer(network.WithForceDirectDial(ctx, "a ceremony is too much traffic for a relay"), id)
	return err
}

// awaitDirect returns once id is not merely relayed, or has been for too long,
// whoever dialled.
func awaitDirect(ctx context.Context, h host.Host, id peer.ID) {
	conns := h.Network().ConnsToPeer(id)
	if len(conns) == 0 || !onlyRelayed(h, id) {
		return
	}
	wait := dialBackWait
	if canPunchHoles(h) {
		wait = holePunchWait
	}
	ctx, cancel := context.WithDeadline(ctx, conns[0].Stat().Opened.Add(wait))
	defer cancel()
	changed, stop := watchConnections(h, id)
	defer stop()
	for onlyRelayed(h, id) {
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

// watchConnections signals whenever a connection to id opens or closes.
func watchConnections(h host.Host, id peer.ID) (changed <-chan struct{}, stop func()) {
	signal := make(chan struct{}, 1)
	notify := func(_ network.Network, conn network.Conn) {
		if conn.RemotePeer() == id {
			select {
			case signal <- struct{}{}:
			default:
			}
		}
	}
	watcher := &network.NotifyBundle{ConnectedF: notify, DisconnectedF: notify}
	h.Network().Notify(watcher)
	return signal, func() { h.Network().StopNotify(watcher) }
}

func onlyRelayed(h host.Host, id peer.ID) bool {
	conns := h.Network().ConnsToPeer(id)
	return len(conns) > 0 && !slices.ContainsFunc(conns, func(conn network.Conn) bool { return !isRelayed(conn.RemoteMultiaddr()) })
}

func isRelayed(addr multiaddr.Multiaddr) bool { return hasProtocol(addr, multiaddr.P_CIRCUIT) }

func hasProtocol(addr multiaddr.Multiaddr, code int) bool {
	return slices.ContainsFunc(addr, func(part multiaddr.Component) bool { return part.Code() == code })
}

// rankAddrs puts TCP before QUIC, which costs three times the CPU per byte, and
// before link-local addresses, and relays last. The swarm skips a delay once all
// earlier dials have failed.
func rankAddrs(addrs []multiaddr.Multiaddr) []network.AddrDelay {
	ranked := make([]network.AddrDelay, len(addrs))
	for i, addr := range addrs {
		ranked[i].Addr = addr
		if isRelayed(addr) {
			ranked[i].Delay = relayDialDelay
		} else if _, linkLocal := unalias(addr); linkLocal || !hasProtocol(addr, multiaddr.P_TCP) {
			ranked[i].Delay = secondDialDelay
		}
	}
	return ranked
}

// retryPause yields pauses that double from 50 ms up to a limit.
type retryPause struct{ limit, last time.Duration }

// wait reports false if ctx ends first.
func (p *retryPause) wait(ctx context.Context) bool {
	p.last = min(max(2*p.last, 50*time.Millisecond), p.limit)
	return waitOrDone(ctx, p.last)
}

func waitOrDone(ctx context.Context, pause time.Duration) bool {
	select {
	case <-time.After(pause):
		return true
	case <-ctx.Done():
		return false
	}
}
