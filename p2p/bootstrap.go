package p2p

import (
	"errors"
	"slices"

	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p-kad-dht/records"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	"github.com/multiformats/go-multiaddr"
)

const (
	bootstrapPeers  = 1024
	circuitsPerPeer = 512 // to each of 255 parties, from either end
)

// BootstrapOptions configure NewBootstrapNode. Only Identity is required.
type BootstrapOptions struct {
	Identity crypto.PrivKey
	// Listen defaults to a free TCP port on every interface.
	Listen []multiaddr.Multiaddr
	// Announce adds addresses that no interface has, such as a forwarded port's.
	Announce []multiaddr.Multiaddr
	// RelayFor, if set, lists the only peers that may use the relay. The DHT
	// answers everyone.
	RelayFor []peer.ID
}

// BootstrapNode is a DHT server, and a relay with no limit on a circuit's time
// or bytes. It takes no part in ceremonies, and sees only encrypted traffic.
type BootstrapNode struct {
	host    *Host
	table   *dht.IpfsDHT
	relay   *relay.Relay
	allowed relayACL
	usage   relayUsage
}

// NewBootstrapNode starts a node, which serves until Close.
func NewBootstrapNode(opts BootstrapOptions) (*BootstrapNode, error) {
	limits := hostLimits{
		peers:          bootstrapPeers,
		streams:        256 * circuitsPerPeer,
		streamsPerPeer: circuitsPerPeer + streamsPerPair,
		window:         maxWindow / 2,
	}
	if len(opts.RelayFor) > 0 {
		party := partyLimits(HostOptions{Allow: opts.RelayFor})
		limits.window, limits.crowd = party.window, party.crowd
	}
	h, err := startHost(HostOptions{Identity: opts.Identity, Listen: opts.Listen, Announce: opts.Announce}, limits)
	if err != nil {
		return nil, err
	}
	// Left to itself, a DHT on a private network stays a client.
	table, err := newDHT(h, dht.Mode(dht.ModeServer), dht.ProviderManagerOpts(
		records.ProvideValidity(advertLifetime), records.ProviderAddrTTL(advertLifetime), records.CleanupInterval(advertLifetime)))
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	n := &BootstrapNode{host: h, table: table}
	n.allowed.replace(opts.RelayFor)
	if n.relay, err = n.startRelay(); err != nil {
		return nil, errors.Join(err, table.Close(), h.Close())
	}
	return n, nil
}

// AddrInfo returns the node's ID and the addresses at which parties can try it.
func (n *BootstrapNode) AddrInfo() peer.AddrInfo {
	return peer.AddrInfo{ID: n.host.ID(), Addrs: n.host.Addrs()}
}

// SetRelayFor replaces BootstrapOptions.RelayFor, so an empty list admits
// everyone. Whoever loses the right to the relay is disconnected; circuits
// between the others go on.
func (n *BootstrapNode) SetRelayFor(ids []peer.ID) {
	before := n.allowed.replace(ids)
	for _, id := range n.host.Network().Peers() {
		if before.admits(id) && !n.allowed.current().admits(id) {
			_ = n.host.Network().ClosePeer(id) // it is gone either way
		}
	}
}

// BootstrapStats says how much a BootstrapNode is used.
type BootstrapStats struct {
	Peers        int   // connected now
	Reservations int   // peers that can be reached through the relay now
	Circuits     int   // relayed connections now
	RelayedBytes int64 // since the start
}

// Stats returns the current figures.
func (n *BootstrapNode) Stats() BootstrapStats {
	return BootstrapStats{
		Peers:        len(n.host.Network().Peers()),
		Reservations: int(n.usage.reservations.Load()),
		Circuits:     int(n.usage.circuits.Load()),
		RelayedBytes: n.usage.bytes.Load(),
	}
}

// Health returns nil if the node can take another connection, or else why not.
func (n *BootstrapNode) Health() error {
	if len(slices.DeleteFunc(n.host.Network().ListenAddresses(), isRelayed)) == 0 {
		return errors.New("the node does not listen any more")
	}
	return checkFileDescriptors()
}

// Close stops the node, and with it every relayed connection.
func (n *BootstrapNode) Close() error {
	return errors.Join(n.relay.Close(), n.table.Close(), n.host.Close())
}
