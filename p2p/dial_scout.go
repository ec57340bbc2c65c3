package p2p

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	scoutTimeout = 15 * time.Second // as libp2p's for a dial
	scoutsAtOnce = 8                // likewise
)

// scout returns an error if id is absent, and a dial would count against the host.
//
// A swarm that sees 96 of 100 dials to public UDP addresses fail takes UDP for
// blocked, and refuses such dials to everyone; so too for IPv6. Waiting for a
// party looks just like that. So on a caller's host we first try the transports
// themselves, which the swarm does not count, and hang up if the party is there.
func scout(ctx context.Context, h host.Host, id peer.ID) error {
	all, ok := h.Network().(*swarm.Swarm)
	if _, ours := h.(*Host); ours || !ok || all.Connectedness(id) != network.NotConnected {
		return nil
	}
	addrs := h.Peerstore().Addrs(id)
	if !slices.ContainsFunc(addrs, mayCountAsBlackHole) || isBanned(all, id) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, scoutTimeout)
	defer cancel()
	addrs = slices.DeleteFunc(resolveNames(ctx, addrs), func(addr multiaddr.Multiaddr) bool { return !all.CanDial(id, addr) })
	if len(addrs) == 0 {
		return nil // nor will the swarm dial any, and it says why
	}
	results, turns := make(chan swarm.TransportError, len(addrs)), make(chan struct{}, scoutsAtOnce)
	for _, addr := range addrs {
		go func() {
			turns <- struct{}{}
			err := tryTransport(ctx, all, id, addr)
			if <-turns; err == nil {
				cancel()
			}
			results <- swarm.TransportError{Address: addr, Cause: err}
		}()
	}
	absent := &swarm.DialError{Peer: id, Cause: swarm.ErrAllDialsFailed}
	for range addrs {
		absent.DialErrors = append(absent.DialErrors, <-results)
	}
	if slices.ContainsFunc(absent.DialErrors, func(result swarm.TransportError) bool { return result.Cause == nil }) {
		return nil
	}
	return absent
}

// isBanned asks the host's gater about id, which a swarm does before it looks at
// the context.
func isBanned(by *swarm.Swarm, id peer.ID) bool {
	over, cancel := context.WithCancel(context.Background())
	cancel()
	_, err := by.DialPeer(over, id)
	return errors.Is(err, swarm.ErrGaterDisallowedConnection)
}

func tryTransport(ctx context.Context, of *swarm.Swarm, id peer.ID, addr multiaddr.Multiaddr) error {
	transport := of.TransportForDialing(addr)
	if transport == nil {
		return swarm.ErrSwarmClosed
	}
	conn, err := transport.Dial(ctx, addr, id)
	if err == nil {
		_ = conn.Close() // it has served
	}
	return err
}

func mayCountAsBlackHole(addr multiaddr.Multiaddr) bool {
	if !manet.IsPublicAddr(addr) {
		return false
	}
	overIPv4 := hasProtocol(addr, multiaddr.P_IP4) || hasProtocol(addr, multiaddr.P_DNS4)
	return !overIPv4 || hasProtocol(addr, multiaddr.P_UDP)
}

// resolveNames leaves a name that it cannot resolve to its transport.
func resolveNames(ctx context.Context, addrs []multiaddr.Multiaddr) (resolved []multiaddr.Multiaddr) {
	for _, addr := range addrs {
		found, err := madns.Resolve(ctx, addr)
		if err != nil {
			found = []multiaddr.Multiaddr{addr}
		}
		for _, each := range found {
			if transport, _ := peer.SplitAddr(each); transport != nil {
				resolved = append(resolved, transport)
			}
		}
	}
	return multiaddr.Unique(resolved)
}
