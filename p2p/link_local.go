package p2p

import (
	"context"
	"net/netip"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// libp2p never dials an IPv6 link-local address, which is all that a cable or a
// switch without DHCP gives. So our host also files /ip6zone/eth0/ip6/fe80::1
// under an alias, /dns6/fe80::1%eth0, which its TCP transport reads back.

func (h *Host) aliasLinkLocalAddrs(id peer.ID) {
	for _, addr := range h.Peerstore().Addrs(id) {
		ip, rest := splitIP(addr)
		if !manet.IsIP6LinkLocal(addr) || ip.Zone() == "" || len(rest) != 1 || rest[0].Code() != multiaddr.P_TCP {
			continue
		}
		if name, err := multiaddr.NewComponent("dns6", ip.String()); err == nil {
			h.Peerstore().AddAddr(id, slices.Concat(name.Multiaddr(), rest), peerstore.TempAddrTTL)
		}
	}
}

// unalias returns any other address as it is.
func unalias(addr multiaddr.Multiaddr) (plain multiaddr.Multiaddr, isAlias bool) {
	if len(addr) == 2 && addr[0].Code() == multiaddr.P_DNS6 && addr[1].Code() == multiaddr.P_TCP {
		if ip, err := netip.ParseAddr(addr[0].Value()); err == nil && ip.Zone() != "" {
			return joinIP(ip, addr[1:]), true
		}
	}
	return addr, false
}

// linkLocalTCP is TCP that also dials aliases.
type linkLocalTCP struct{ *tcp.TcpTransport }

func (t linkLocalTCP) CanDial(addr multiaddr.Multiaddr) bool {
	_, isAlias := unalias(addr)
	return isAlias || t.TcpTransport.CanDial(addr)
}

// SkipResolve keeps an alias away from DNS.
func (linkLocalTCP) SkipResolve(_ context.Context, addr multiaddr.Multiaddr) bool {
	_, isAlias := unalias(addr)
	return isAlias
}

// DialWithUpdates is what a swarm calls.
func (t linkLocalTCP) DialWithUpdates(ctx context.Context, addr multiaddr.Multiaddr, id peer.ID, updates chan<- transport.DialUpdate) (transport.CapableConn, error) {
	if plain, isAlias := unalias(addr); isAlias {
		return t.Dial(ctx, plain, id) // updates would name an address that the swarm does not know
	}
	return t.TcpTransport.DialWithUpdates(ctx, addr, id, updates)
}
