package p2p

import (
	"context"
	"errors"
	"net"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/net/upgrader"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	libp2pquic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/quicreuse"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/quic-go/quic-go"

	"github.com/biprime/biprime/internal/hashing"
)

func (h *Host) addTransports(to *swarm.Swarm, opts HostOptions, limits hostLimits, gate *gate) error {
	resources := to.ResourceManager()
	upgrade, err := newUpgrader(opts.Identity, limits, resources, gate)
	if err != nil {
		return err
	}
	var tcpOptions []tcp.Option
	if len(opts.Relays) == 0 {
		// Dialling from the port we listen on serves only hole punching, and
		// makes both dials fail when two parties dial each other at once.
		tcpOptions = append(tcpOptions, tcp.DisableReuseport())
	}
	overTCP, err := tcp.NewTCPTransport(upgrade, resources, nil, tcpOptions...)
	if err != nil {
		return err
	}
	overQUIC, err := h.newQUIC(opts.Identity, resources, gate)
	if err != nil {
		return err
	}
	return errors.Join(to.AddTransport(linkLocalTCP{overTCP}), to.AddTransport(overQUIC), client.AddTransport(h.Host, upgrade))
}

// newUpgrader prefers TLS, the cheaper per byte. Noise is for hosts without it.
func newUpgrader(key crypto.PrivKey, limits hostLimits, resources network.ResourceManager, gate *gate) (transport.Upgrader, error) {
	muxers := []upgrader.StreamMuxer{{ID: yamux.ID, Muxer: limits}}
	withTLS, err := newTimelessTLS(key)
	if err != nil {
		return nil, err
	}
	withNoise, err := noise.New(noise.ID, key, muxers)
	if err != nil {
		return nil, err
	}
	return upgrader.New([]sec.SecureTransport{withTLS, withNoise}, muxers, nil, resources, gate)
}

// newQUIC opens no socket until a QUIC address is listened on or dialled.
func (h *Host) newQUIC(key crypto.PrivKey, resources network.ResourceManager, gate *gate) (transport.Transport, error) {
	secret, err := key.Raw()
	if err != nil {
		return nil, err
	}
	defer clear(secret)
	// Keys that outlast the process let it reset its connections after a crash.
	sockets, err := quicreuse.NewConnManager(
		hashing.Sum("biprime/1/quic-reset", secret), hashing.Sum("biprime/1/quic-token", secret),
		quicreuse.VerifySourceAddress(resources.VerifySourceAddress),
		quicreuse.ConnContext(func(ctx context.Context, from *quic.ClientInfo) (context.Context, error) {
			return admitQUIC(ctx, resources, from.RemoteAddr)
		}))
	if err != nil {
		return nil, err
	}
	h.parts = append(h.parts, sockets)
	return libp2pquic.NewTransport(key, sockets, nil, gate, resources, libp2pquic.WithTLSIdentityOption(timelessCertificate()))
}

// admitQUIC counts a connection against the limits before its handshake.
func admitQUIC(ctx context.Context, resources network.ResourceManager, from net.Addr) (context.Context, error) {
	addr, err := quicreuse.ToQuicMultiaddr(from, quic.Version1)
	if err != nil {
		return ctx, err
	}
	scope, err := resources.OpenConnection(network.DirInbound, false, addr)
	if err != nil {
		return ctx, err
	}
	context.AfterFunc(ctx, scope.Done)
	return network.WithConnManagementScope(ctx, scope), nil
}
