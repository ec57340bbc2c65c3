package p2p

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ipfs/go-cid"
	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multihash"
)

const (
	// dhtPrefix keeps us out of the public DHT, whose prefix is the default.
	dhtPrefix = "/biprime"

	// Adverts are short-lived, so that a ceremony's name can be used again
	// without dialling everyone who ever came.
	advertLifetime = time.Minute
	advertEvery    = 10 * time.Second

	dhtTimeout      = 10 * time.Second
	dhtPause        = time.Second // the longest between two tries, among a few parties
	lookupsPerRound = 8
	// Every party asks the same servers for all the others. So that n of them do not
	// swamp one, a party rests for each advert that it got, and while answers are slow.
	restPerAdvert = 40 * time.Millisecond
	restPerWait   = 3
)

func newDHT(h host.Host, options ...dht.Option) (*dht.IpfsDHT, error) {
	table, err := dht.New(h, append(options, dht.ProtocolPrefix(dhtPrefix), dht.DisableValues(), dht.DisableAutoRefresh())...)
	if err != nil {
		return nil, fmt.Errorf("starting the DHT: %w", err)
	}
	return table, nil
}

// borrowedHost is a host as our DHT sees it, which must not disturb its owner.
type borrowedHost struct{ host.Host }

// ConnManager hides the host's. All DHTs use the same tag there, so ours would
// undo what the host's own has protected.
func (borrowedHost) ConnManager() connmgr.ConnManager { return connmgr.NullConnMgr{} }

// Connect scouts first, since a lookup dials the absent party that it looks for.
func (h borrowedHost) Connect(ctx context.Context, to peer.AddrInfo) error {
	h.Peerstore().AddAddrs(to.ID, to.Addrs, peerstore.TempAddrTTL)
	if err := scout(ctx, h.Host, to.ID); err != nil {
		return err
	}
	return h.Host.Connect(ctx, to)
}

// dhtSearch is a Discovery's use of the DHT. Parties are clients only: they
// refuse strangers and leave soon, so they would make poor servers.
type dhtSearch struct {
	*Discovery
	table      *dht.IpfsDHT
	key        cid.Cid
	advertDue  atomic.Bool                      // a server has come, or come back with no memory
	advertised atomic.Pointer[map[peer.ID]bool] // who was under the rendezvous, when we last asked
}

func (d *Discovery) startDHT(ctx context.Context) error {
	digest, err := multihash.Sum([]byte(d.rendezvous), multihash.SHA2_256, -1)
	if err != nil {
		return err
	}
	table, err := newDHT(borrowedHost{d.host}, dht.Mode(dht.ModeClient))
	if err != nil {
		return err
	}
	s := &dhtSearch{Discovery: d, table: table, key: cid.NewCidV1(cid.Raw, digest)}
	d.workers.Go(func() {
		var loops sync.WaitGroup
		for _, server := range d.opts.Bootstrap {
			loops.Go(func() { s.keepServer(ctx, server) })
		}
		loops.Go(func() { s.meet(ctx) })
		loops.Go(func() { s.lookUpMissing(ctx) })
		loops.Wait()
		_ = table.Close()
	})
	return nil
}

// keepServer keeps a server connected and in the routing table, which drops it
// at the first failed request.
func (s *dhtSearch) keepServer(ctx context.Context, server peer.AddrInfo) {
	changed, stop := watchConnections(s.host, server.ID)
	defer stop()
	pause := retryPause{limit: dhtPause}
	for {
		s.host.Peerstore().AddAddrs(server.ID, server.Addrs, discoveredAddrTTL)
		if err := Dial(ctx, s.host, server.ID); err != nil {
			log.Debugw("bootstrap node is unreachable", "peer", server.ID, "error", err)
		} else {
			s.addServer(server.ID, changed)
		}
		if !pause.wait(ctx) {
			return
		}
	}
}

func (s *dhtSearch) addServer(id peer.ID, reconnected <-chan struct{}) {
	added, _ := s.table.RoutingTable().TryAddPeer(id, true, false) // a full bucket has servers enough
	select {
	case <-reconnected:
		added = true
	default:
	}
	if added {
		s.advertDue.Store(true)
	}
}

// meet advertises us under the rendezvous and asks who else is there. The
// library's helpers for this stop at 100 peers, and rest 2 minutes after a failure.
func (s *dhtSearch) meet(ctx context.Context) {
	var advertised time.Time
	for pause := (retryPause{limit: dhtPause}); pause.wait(ctx); {
		start, adverts := time.Now(), map[peer.ID]bool{}
		round, cancel := context.WithTimeout(ctx, dhtTimeout)
		if s.advertDue.Swap(false) || time.Since(advertised) > advertEvery {
			advertised = time.Now()
			if err := s.table.Provide(round, s.key, true); err != nil {
				log.Debugw("cannot advertise in the DHT yet", "error", err)
				s.advertDue.Store(true)
			}
		}
		if s.searching() {
			const all = 0
			for found := range s.table.FindProvidersAsync(round, s.key, all) {
				s.record(found.ID, found.Addrs)
				adverts[found.ID] = len(found.Addrs) > 0
			}
			if round.Err() == nil || s.advertised.Load() == nil {
				s.advertised.Store(&adverts)
			}
		}
		cancel()
		waitOrDone(ctx, restAfter(time.Since(start), len(adverts)))
	}
}

// restAfter returns how much longer than dhtPause to wait after a round. The whole stays
// well within an advert's lifetime.
func restAfter(took time.Duration, adverts int) time.Duration {
	return min(max(restPerWait*took, time.Duration(adverts)*restPerAdvert, dhtPause), 2*advertEvery) - dhtPause
}

// lookUpMissing finds wanted peers that have no advert by their IDs, and so even one
// whose ceremony has another name, which must be told so. It takes a few at a time.
func (s *dhtSearch) lookUpMissing(ctx context.Context) {
	for len(s.wanted) > 0 && waitOrDone(ctx, dhtPause) {
		advertised := s.advertised.Load()
		if !s.searching() || advertised == nil {
			continue
		}
		start, missing := time.Now(), slices.DeleteFunc(s.missing(), func(id peer.ID) bool { return (*advertised)[id] })
		rand.Shuffle(len(missing), func(i, j int) { missing[i], missing[j] = missing[j], missing[i] })
		round, cancel := context.WithTimeout(ctx, dhtTimeout)
		var lookups sync.WaitGroup
		for _, id := range missing[:min(len(missing), lookupsPerRound)] {
			lookups.Go(func() {
				if found, err := s.table.FindPeer(round, id); err == nil {
					s.record(id, found.Addrs)
				}
			})
		}
		lookups.Wait()
		cancel()
		waitOrDone(ctx, restAfter(time.Since(start), len(s.wanted)))
	}
}
