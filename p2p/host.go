package p2p

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	basichost "github.com/libp2p/go-libp2p/p2p/host/basic"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"
	"github.com/libp2p/go-libp2p/p2p/host/peerstore/pstoremem"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// HostOptions configure NewHost. Only Identity is required.
type HostOptions struct {
	Identity crypto.PrivKey
	// Listen defaults to a free TCP port on every interface, and with Relays
	// also a QUIC port.
	Listen []multiaddr.Multiaddr
	// Announce adds addresses that no interface has, such as a forwarded port's.
	Announce []multiaddr.Multiaddr
	// Parties is the size of the roster, from which the limits follow.
	Parties int
	// Allow, if set, lists the only peers that may connect to us, besides Relays.
	Allow []peer.ID
	// Relays are bootstrap nodes through which peers can reach us.
	Relays []peer.AddrInfo
	// PortMap asks the router for a port, by UPnP or NAT-PMP.
	PortMap bool
}

// Host is a libp2p host fit for a ceremony.
type Host struct {
	host.Host

	traffic  trafficCounter
	observed *observations // nil without relays
	parts    []io.Closer   // in the order of their start

	currentAddrs atomic.Pointer[[]multiaddr.Multiaddr] // on the interfaces, as followMoves last saw them

	stop    context.CancelFunc
	workers sync.WaitGroup
	closing sync.Once
}

// NewHost starts a host, which listens by the time that it returns.
func NewHost(opts HostOptions) (*Host, error) {
	return startHost(opts, partyLimits(opts))
}

// startHost assembles a host from libp2p's parts. libp2p.New takes many times
// as long, links in WebRTC, and runs AutoNAT whether asked to or not.
func startHost(opts HostOptions, limits hostLimits) (*Host, error) {
	if opts.Identity == nil {
		return nil, errors.New("a host needs an identity")
	}
	ctx, stop := context.WithCancel(context.Background())
	h := &Host{stop: stop}
	if err := h.assemble(opts, limits); err != nil {
		_ = h.Close()
		return nil, err
	}
	h.dropSuperseded(ctx)
	if slices.ContainsFunc(h.Network().ListenAddresses(), manet.IsIPUnspecified) {
		h.workers.Go(func() { h.followMoves(ctx) })
	}
	if len(opts.Relays) > 0 {
		if err := h.useRelays(ctx, opts.Relays); err != nil {
			_ = h.Close()
			return nil, err
		}
	}
	return h, nil
}

func (h *Host) assemble(opts HostOptions, limits hostLimits) error {
	announce := slices.Concat(opts.Announce, circuitAddrs(opts.Relays))
	basicOpts := &basichost.HostOpts{
		EventBus:           eventbus.NewBus(),
		ConnManager:        &connmgr.NullConnMgr{}, // the default trims a large roster
		NegotiationTimeout: limits.stretch(basichost.DefaultNegotiationTimeout, 6),
		UserAgent:          "biprime/" + buildVersion(),
		AddrsFactory: func(addrs []multiaddr.Multiaddr) []multiaddr.Multiaddr {
			if current := h.currentAddrs.Load(); current != nil {
				addrs = slices.Concat(addrs, *current)
			}
			return append(slices.DeleteFunc(addrs, isRelayed), announce...)
		},
	}
	if opts.PortMap {
		basicOpts.NATManager = basichost.NewNATManager
	}
	gate := newGate(opts)
	network, err := h.newSwarm(opts.Identity, basicOpts, limits, gate)
	if err != nil {
		return err
	}
	basic, err := basichost.NewHost(network, basicOpts)
	if err != nil {
		return err
	}
	h.Host = basic
	defer basic.Start() // even after a failure, as Close expects it
	if err := h.addTransports(network, opts, limits, gate); err != nil {
		return err
	}
	if len(opts.Relays) > 0 {
		if err := h.startHolePunching(basic); err != nil {
			return err
		}
	}
	return listen(network, opts)
}

func (h *Host) newSwarm(key crypto.PrivKey, basicOpts *basichost.HostOpts, limits hostLimits, gate *gate) (*swarm.Swarm, error) {
	id, err := peer.IDFromPrivateKey(key)
	if err != nil {
		return nil, fmt.Errorf("identity: %w", err)
	}
	peers, err := pstoremem.NewPeerstore()
	if err != nil {
		return nil, err
	}
	h.parts = append(h.parts, peers)
	if err := errors.Join(peers.AddPrivKey(id, key), peers.AddPubKey(id, key.GetPublic())); err != nil {
		return nil, err
	}
	resources, err := limits.resourceManager()
	if err != nil {
		return nil, err
	}
	h.parts = append(h.parts, resources)
	network, err := swarm.NewSwarm(id, peers, basicOpts.EventBus,
		swarm.WithResourceManager(queueNegotiations(resources)), swarm.WithConnectionGater(gate),
		swarm.WithMetrics(&h.traffic), swarm.WithDialRanker(rankAddrs), swarm.WithDialTimeoutLocal(limits.stretch(localDialTimeout, 3)),
		// These give up on UDP or IPv6 after a run of failed dials, which is
		// just what waiting for a late party looks like.
		swarm.WithUDPBlackHoleSuccessCounter(nil), swarm.WithIPv6BlackHoleSuccessCounter(nil))
	if err != nil {
		return nil, err
	}
	h.parts = append(h.parts, network)
	return network, nil
}

// BytesSent returns how much has been written to all streams so far, without
// the framing and encryption beneath them. Relayed bytes count once.
func (h *Host) BytesSent() int64 {
	return h.traffic.sent.Load()
}

// Close ends all connections and goroutines. It may be called more than once.
func (h *Host) Close() (err error) {
	h.closing.Do(func() {
		h.stop()
		if h.Host != nil {
			err = h.Host.Close()
		}
		h.workers.Wait()
		for _, part := range slices.Backward(h.parts) {
			_ = part.Close() // most are closed already, by the host
		}
	})
	return err
}
