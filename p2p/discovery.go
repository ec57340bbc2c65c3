package p2p

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	mathrand "math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/internal/hashing"
)

const (
	// Anyone on the network can announce anything, so both are bounded.
	maxDiscovered      = 1024
	maxDiscoveredAddrs = 24

	// Not one of libp2p's own lifetimes, which identify revises.
	discoveredAddrTTL = 5 * time.Minute
)

// DiscoveryOptions say whom Discover looks for, and how.
type DiscoveryOptions struct {
	// Name is the rendezvous. Only a hash of it goes on the network.
	Name string
	// Wanted lists the peers to find. Empty means anyone under Name.
	Wanted []peer.ID
	// MDNS searches the local networks on which the host listens, as they come and go.
	MDNS bool
	// Bootstrap lists the DHT servers to ask.
	Bootstrap []peer.AddrInfo
	// Found, if set, is called when a peer's addresses are in the peerstore: the
	// first time, and whenever it is seen again while not connected. It may be
	// called from several goroutines, and must not block.
	Found func(peer.ID)
	// Complete, if set, reports that the caller has everyone it needs. Meanwhile
	// the host can be found, but does not search. By default that is so while all
	// of Wanted are connected. It is called like Found.
	Complete func() bool
}

// Discovery announces a host and keeps the addresses of its peers fresh.
type Discovery struct {
	host       host.Host
	opts       DiscoveryOptions
	rendezvous string
	wanted     map[peer.ID]bool
	protection string // our tag in the connection manager
	notice     string

	stop    context.CancelFunc
	workers sync.WaitGroup

	mu   sync.Mutex
	seen map[peer.ID]bool
}

// Discover searches in the background until Close, and keeps the host's
// connection manager from trimming the wanted peers and the bootstrap nodes. It
// sets no stream handler, so it can share a host with a DHT or another Discovery.
//
// If mDNS cannot start, that is an error where nothing else could find a peer,
// and otherwise a Notice.
func Discover(h host.Host, opts DiscoveryOptions) (*Discovery, error) {
	ctx, stop := context.WithCancel(context.Background())
	digest := hashing.Sum("biprime/1/rendezvous", []byte(opts.Name))
	d := &Discovery{
		host: h, opts: opts, rendezvous: hex.EncodeToString(digest[:]), wanted: setOfPeers(opts.Wanted),
		protection: "biprime-" + rand.Text(), stop: stop, seen: map[peer.ID]bool{},
	}
	for _, id := range d.protected() {
		h.ConnManager().Protect(id, d.protection)
	}
	if err := d.start(ctx); err != nil {
		_ = d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Discovery) start(ctx context.Context) error {
	if d.opts.MDNS {
		var err error
		if d.notice, err = d.startMDNS(ctx); err != nil {
			if len(d.opts.Wanted) == 0 && len(d.opts.Bootstrap) == 0 {
				return fmt.Errorf("cannot look for peers by mDNS: %w; name a bootstrap node instead", err)
			}
			d.notice = fmt.Sprintf("mDNS is off: %v", err)
		}
	}
	if len(d.opts.Bootstrap) > 0 {
		return d.startDHT(ctx)
	}
	return nil
}

// Notice tells a user why mDNS will find less than they may expect, or is "".
func (d *Discovery) Notice() string { return d.notice }

// Close stops the search. Found is not called after it returns.
func (d *Discovery) Close() error {
	d.stop()
	d.workers.Wait()
	for _, id := range d.protected() {
		d.host.ConnManager().Unprotect(id, d.protection)
	}
	return nil
}

func (d *Discovery) protected() []peer.ID {
	return append(peer.AddrInfosToIDs(d.opts.Bootstrap), d.opts.Wanted...)
}

// record takes note of a sighting. The addresses are only hints: dialling
// proves who is there.
func (d *Discovery) record(id peer.ID, addrs []multiaddr.Multiaddr) {
	if id == d.host.ID() || len(d.wanted) > 0 && !d.wanted[id] {
		return
	}
	d.mu.Lock()
	known := d.seen[id]
	admitted := known || len(d.seen) < maxDiscovered
	if admitted {
		d.seen[id] = true
	}
	d.mu.Unlock()
	if !admitted {
		return
	}
	d.host.Peerstore().AddAddrs(id, fewAddrs(addrs), discoveredAddrTTL)
	if d.opts.Found != nil && (!known || !d.connected(id)) {
		d.opts.Found(id)
	}
}

// fewAddrs keeps relayed addresses before others, as they outlast a restart. Of
// too many others it draws lots, or container bridges could hide the LAN for good.
func fewAddrs(addrs []multiaddr.Multiaddr) []multiaddr.Multiaddr {
	direct := slices.DeleteFunc(slices.Clone(addrs), isRelayed)
	mathrand.Shuffle(len(direct), func(i, j int) { direct[i], direct[j] = direct[j], direct[i] })
	relayed := slices.DeleteFunc(slices.Clone(addrs), func(addr multiaddr.Multiaddr) bool { return !isRelayed(addr) })
	addrs = slices.Concat(relayed[:min(len(relayed), maxDiscoveredAddrs/3)], direct)
	return addrs[:min(len(addrs), maxDiscoveredAddrs)]
}

func (d *Discovery) connected(id peer.ID) bool {
	return d.host.Network().Connectedness(id) == network.Connected
}

// missing returns the wanted peers that are not connected.
func (d *Discovery) missing() []peer.ID {
	return slices.DeleteFunc(slices.Clone(d.opts.Wanted), func(id peer.ID) bool { return id == d.host.ID() || d.connected(id) })
}

// searching reports whether there may be anyone left to find.
func (d *Discovery) searching() bool {
	if d.opts.Complete != nil {
		return !d.opts.Complete()
	}
	return len(d.opts.Wanted) == 0 || len(d.missing()) > 0
}
