package p2p

import (
	"testing"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
)

func TestRelayListChangesWhileItRuns(t *testing.T) {
	t.Parallel()
	node := bootstrapNode(t, BootstrapOptions{})
	relays := []peer.AddrInfo{node.AddrInfo()}
	opts := HostOptions{Relays: relays}
	a, b, c := hiddenHost(t, opts), hiddenHost(t, opts), hiddenHost(t, opts)
	dialByRelay(t, a, b.ID(), relays)
	dialByRelay(t, a, c.ID(), relays)
	kept := a.Network().ConnsToPeer(b.ID())[0]

	node.SetRelayFor([]peer.ID{a.ID(), b.ID()})
	awaitCondition(t, "c to be cut off", func() bool { return a.Network().Connectedness(c.ID()) != network.Connected })
	requireCause(t, a, c.ID(), nil, "the relay does not serve")
	if pour(t, a, b, 1<<20); kept.IsClosed() {
		t.Error("the circuit of two who stay listed was closed")
	}
	node.SetRelayFor([]peer.ID{a.ID(), b.ID(), c.ID()})
	dialByRelay(t, a, c.ID(), relays)
}

func TestBootstrapNodeReportsItsUseAndHealth(t *testing.T) {
	t.Parallel()
	node := bootstrapNode(t, BootstrapOptions{})
	relays := []peer.AddrInfo{node.AddrInfo()}
	a, b := hiddenHost(t, HostOptions{}), hiddenHost(t, HostOptions{Relays: relays})
	dialByRelay(t, a, b.ID(), relays)
	pour(t, a, b, 1<<20)
	shows := func(want BootstrapStats) func() bool {
		return func() bool {
			got := node.Stats()
			got.RelayedBytes >>= 20
			return got == want
		}
	}
	awaitCondition(t, "the figures of one circuit", shows(BootstrapStats{Peers: 2, Reservations: 1, Circuits: 1, RelayedBytes: 1}))
	_ = b.Close()
	awaitCondition(t, "the figures after it", shows(BootstrapStats{Peers: 1, RelayedBytes: 1}))
	if err := node.Health(); err != nil {
		t.Error(err)
	}
	if _ = node.Close(); node.Health() == nil {
		t.Error("a closed node is healthy")
	}
}

func TestHostAnnouncesAForwardedPort(t *testing.T) {
	forwarded := listenOn("/dns4/party.example/tcp/4001")
	if addrs := partyHost(t, HostOptions{Announce: forwarded}).Addrs(); len(addrs) != 2 || !multiaddr.Contains(addrs, forwarded[0]) {
		t.Errorf("the host announces %v", addrs)
	}
}
