package p2p

import (
	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
)

// gate drops a stranger as soon as the handshake has shown who it is, before it
// gets a muxer, a stream or a place in the peerstore.
type gate struct{ allowed allowList }

// allowList admits everyone if it is empty.
type allowList map[peer.ID]bool

func (list allowList) admits(id peer.ID) bool { return len(list) == 0 || list[id] }

func newGate(opts HostOptions) *gate {
	if len(opts.Allow) == 0 {
		return &gate{}
	}
	allowed := setOfPeers(opts.Allow)
	for _, relay := range opts.Relays {
		allowed[relay.ID] = true
	}
	return &gate{allowed}
}

func setOfPeers(ids []peer.ID) map[peer.ID]bool {
	set := make(map[peer.ID]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}

func (g *gate) InterceptSecured(direction network.Direction, id peer.ID, _ network.ConnMultiaddrs) bool {
	return direction == network.DirOutbound || g.allowed.admits(id)
}

func (*gate) InterceptPeerDial(peer.ID) bool                      { return true }
func (*gate) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool { return true }
func (*gate) InterceptAccept(network.ConnMultiaddrs) bool         { return true }
func (*gate) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) {
	return true, 0
}
