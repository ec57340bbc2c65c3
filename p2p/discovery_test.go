package p2p

import (
	"slices"
	"sync"
	"testing"

	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"go.uber.org/goleak"
)

// sightings is a Discovery and the peers that it has reported.
type sightings struct {
	*Discovery
	found sync.Map
}

func startDiscovery(t *testing.T, h host.Host, opts DiscoveryOptions) *sightings {
	t.Helper()
	s := &sightings{}
	opts.Found = func(id peer.ID) { s.found.Store(id, true) }
	var err error
	if s.Discovery, err = Discover(h, opts); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func (s *sightings) has(id peer.ID) bool {
	_, ok := s.found.Load(id)
	return ok
}

// reach waits until id has been reported, and can be dialled.
func (s *sightings) reach(t *testing.T, id peer.ID) {
	t.Helper()
	awaitCondition(t, "a peer to be found", func() bool { return s.has(id) && Dial(t.Context(), s.host, id) == nil })
}

func TestDHTFindsAnOpenCeremonyBeyond100(t *testing.T) {
	guests := 105
	if testing.Short() {
		guests = 5
	}
	node := bootstrapNode(t, BootstrapOptions{})
	opts := DiscoveryOptions{Name: "party", Bootstrap: []peer.AddrInfo{node.AddrInfo()}}
	elsewhere := partyHost(t, HostOptions{})
	startDiscovery(t, elsewhere, DiscoveryOptions{Name: "another party", Bootstrap: opts.Bootstrap})
	seeker := startDiscovery(t, partyHost(t, HostOptions{}), opts)
	var ids []peer.ID
	for range guests {
		h := partyHost(t, HostOptions{})
		ids = append(ids, h.ID())
		// Wanting only itself, a guest advertises and does not search.
		startDiscovery(t, h, DiscoveryOptions{Name: "party", Bootstrap: opts.Bootstrap, Wanted: []peer.ID{h.ID()}})
	}
	awaitCondition(t, "all guests", func() bool { return !slices.ContainsFunc(ids, func(id peer.ID) bool { return !seeker.has(id) }) })
	seeker.reach(t, ids[0])
	if seeker.has(elsewhere.ID()) {
		t.Error("found a guest of another ceremony")
	}
}

func TestDHTFindsAListedPeerUnderAnyNameAndAfterItsRestart(t *testing.T) {
	t.Parallel()
	servers := []peer.AddrInfo{bootstrapNode(t, BootstrapOptions{}).AddrInfo()}
	key, id := freshKey(t)
	seeker := startDiscovery(t, partyHost(t, HostOptions{}), DiscoveryOptions{Name: "net", Wanted: []peer.ID{id}, Bootstrap: servers})
	unlisted := partyHost(t, HostOptions{})
	startDiscovery(t, unlisted, DiscoveryOptions{Name: "net", Bootstrap: servers})
	for _, name := range []string{"misspelt", "net"} {
		h := partyHost(t, HostOptions{Identity: key})
		discovery := startDiscovery(t, h, DiscoveryOptions{Name: name, Wanted: []peer.ID{id}, Bootstrap: servers})
		seeker.reach(t, id)
		_, _ = discovery.Close(), h.Close()
		awaitCondition(t, "the peer to be gone", func() bool { return !seeker.connected(id) })
	}
	if seeker.has(unlisted.ID()) {
		t.Error("reported a peer that is not wanted")
	}
}

func TestDHTWaitsForALateBootstrapNode(t *testing.T) {
	t.Parallel()
	key, _ := freshKey(t)
	node := restartableNode(t, key)
	opts := DiscoveryOptions{Name: "party", Bootstrap: []peer.AddrInfo{node.AddrInfo()}}
	a, b := partyHost(t, HostOptions{}), partyHost(t, HostOptions{})
	startDiscovery(t, a, opts)
	awaitCondition(t, "the first contact", func() bool { return len(a.Network().Peers()) == 1 })
	_ = node.Close()
	seeker := startDiscovery(t, b, opts)
	bootstrapNode(t, BootstrapOptions{Identity: key, Listen: opts.Bootstrap[0].Addrs})
	seeker.reach(t, a.ID())
}

func TestDiscoveryLeavesALedgersHostAsItWas(t *testing.T) {
	node := bootstrapNode(t, BootstrapOptions{}).AddrInfo()
	party := partyHost(t, HostOptions{})
	opts := DiscoveryOptions{Name: "net", Wanted: []peer.ID{party.ID()}, Bootstrap: []peer.AddrInfo{node}}
	startDiscovery(t, party, opts)
	ledger, neighbour := foreignHost(t), foreignHost(t)
	var tables []*dht.IpfsDHT
	for _, h := range []host.Host{ledger, neighbour} {
		table, err := dht.New(h, dht.Mode(dht.ModeServer), dht.ProtocolPrefix("/ledger"))
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = table.Close() }()
		tables = append(tables, table)
	}
	protocols := len(ledger.Mux().Protocols())

	first, second := startDiscovery(t, ledger, opts), startDiscovery(t, ledger, opts)
	first.reach(t, party.ID())
	if _ = first.Close(); !ledger.ConnManager().IsProtected(party.ID(), "") {
		t.Error("the second ceremony's roster is not protected")
	}
	second.reach(t, party.ID())
	_ = second.Close()

	if ledger.ConnManager().IsProtected(party.ID(), "") || ledger.ConnManager().IsProtected(node.ID, "") {
		t.Error("a peer is still protected")
	}
	if now := ledger.Mux().Protocols(); len(now) != protocols {
		t.Errorf("the host now serves %v", now)
	}
	mustDial(t, neighbour, ledger)
	awaitCondition(t, "the ledger's own DHT", func() bool { return tables[1].RoutingTable().Find(ledger.ID()) != "" })
}

func TestHostsAndDiscoveryLeaveNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	node := bootstrapNode(t, BootstrapOptions{})
	opts := DiscoveryOptions{Name: "party", Bootstrap: []peer.AddrInfo{node.AddrInfo()}}
	a, b := partyHost(t, HostOptions{Relays: opts.Bootstrap}), partyHost(t, HostOptions{Relays: opts.Bootstrap})
	ofA, ofB := startDiscovery(t, a, opts), startDiscovery(t, b, opts)
	ofA.reach(t, b.ID())
	for _, end := range []func() error{ofA.Close, ofB.Close, a.Close, b.Close, node.Close} {
		if err := end(); err != nil {
			t.Error(err)
		}
	}
}
