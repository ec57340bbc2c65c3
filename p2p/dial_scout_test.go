package p2p

import (
	"context"
	"errors"
	"sync"
	"syscall"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/net/conngater"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"
)

// farAway looks public to libp2p, but is reserved for documentation (RFC 9637).
// No packet goes there: the host's only transport is a pretendInternet.
var farAway = listenOn("/ip6/3fff::1/udp/4001/quic-v1")

// pretendInternet leads to the hosts that are online, over loopback.
type pretendInternet struct {
	transport.Transport
	online *sync.Map // from ID to host
}

func (pretendInternet) Protocols() []int                 { return []int{multiaddr.P_QUIC_V1} }
func (pretendInternet) CanDial(multiaddr.Multiaddr) bool { return true }

func (p pretendInternet) Dial(ctx context.Context, _ multiaddr.Multiaddr, id peer.ID) (transport.CapableConn, error) {
	if h, ok := p.online.Load(id); ok {
		return p.Transport.Dial(ctx, h.(host.Host).Addrs()[0], id)
	}
	return nil, syscall.EHOSTUNREACH
}

func ledgerOnPretendInternet(t *testing.T, online *sync.Map, options ...libp2p.Option) host.Host {
	t.Helper()
	h, err := libp2p.New(libp2p.ChainOptions(options...), libp2p.NoListenAddrs, libp2p.DisableMetrics(), libp2p.Transport(func(upgrader transport.Upgrader) (pretendInternet, error) {
		loopback, err := tcp.NewTCPTransport(upgrader, nil, nil)
		return pretendInternet{loopback, online}, err
	}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.Close() })
	return h
}

func TestWaitingForPartiesDoesNotBlockALedgersDials(t *testing.T) {
	for name, dial := range map[string]func(context.Context, host.Host, peer.ID) error{
		"Dial": Dial,
		"the DHT": func(ctx context.Context, h host.Host, id peer.ID) error {
			return borrowedHost{h}.Connect(ctx, peer.AddrInfo{ID: id})
		},
	} {
		var online sync.Map
		ledger := ledgerOnPretendInternet(t, &online)
		for range 150 {
			_, absent := freshKey(t)
			ledger.Peerstore().AddAddrs(absent, farAway, peerstore.PermanentAddrTTL)
			if err := dial(t.Context(), ledger, absent); !errors.Is(err, syscall.EHOSTUNREACH) {
				t.Errorf("%s: %v", name, errors.Unwrap(err))
				break
			}
		}
		validator, party := partyHost(t, HostOptions{}), partyHost(t, HostOptions{})
		online.Store(validator.ID(), validator)
		online.Store(party.ID(), party)
		if err := ledger.Connect(t.Context(), peer.AddrInfo{ID: validator.ID(), Addrs: farAway}); err != nil {
			t.Errorf("%s: the ledger's own dial: %v", name, err)
		}
		ledger.Peerstore().AddAddrs(party.ID(), farAway, peerstore.PermanentAddrTTL)
		if err := dial(t.Context(), ledger, party.ID()); err != nil || len(ledger.Network().ConnsToPeer(party.ID())) != 1 {
			t.Errorf("%s: a party that has come: %v", name, err)
		}
	}
}

func TestScoutingObeysTheLedgersGater(t *testing.T) {
	gater, err := conngater.NewBasicConnectionGater(nil)
	if err != nil {
		t.Fatal(err)
	}
	ledger := ledgerOnPretendInternet(t, new(sync.Map), libp2p.ConnectionGater(gater))
	for what, ban := range map[string]func(peer.ID) error{
		"peer":    gater.BlockPeer,
		"address": func(peer.ID) error { return gater.BlockAddr(farAway[0][0].RawValue()) },
	} {
		_, id := freshKey(t)
		ledger.Peerstore().AddAddrs(id, farAway, peerstore.PermanentAddrTTL)
		if err := errors.Join(gater.UnblockAddr(farAway[0][0].RawValue()), ban(id)); err != nil {
			t.Fatal(err)
		}
		if err := Dial(t.Context(), ledger, id); !errors.Is(err, swarm.ErrGaterDisallowedConnection) {
			t.Errorf("a banned %s: %v", what, err)
		}
	}
}
