package p2p

import (
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	"github.com/multiformats/go-multiaddr"
)

const (
	circuitBuffer = 32 << 10
	// A slot ends with its connection. The peer is told an expiry too, and takes
	// the slot for void if that has passed by its own clock, which may be wrong.
	slotLifetime = 365 * 24 * time.Hour
)

// startRelay starts the relay itself: a host would wait until it is public.
func (n *BootstrapNode) startRelay() (*relay.Relay, error) {
	return relay.New(n.host,
		relay.WithACL(&n.allowed),
		relay.WithMetricsTracer(&n.usage),
		relay.WithReservationAddressFilter(func(multiaddr.Multiaddr) bool { return true }),
		relay.WithResources(relay.Resources{
			Limit:                 nil,
			ReservationTTL:        slotLifetime,
			MaxReservations:       bootstrapPeers,
			MaxReservationsPerIP:  bootstrapPeers,
			MaxReservationsPerASN: bootstrapPeers,
			MaxCircuits:           circuitsPerPeer,
			BufferSize:            circuitBuffer,
		}))
}

// relayACL holds the peers that may use a relay.
type relayACL struct{ list atomic.Pointer[allowList] }

func (acl *relayACL) current() allowList { return *acl.list.Load() }

func (acl *relayACL) replace(ids []peer.ID) (before allowList) {
	list := allowList(setOfPeers(ids))
	if old := acl.list.Swap(&list); old != nil {
		return *old
	}
	return nil
}

func (acl *relayACL) AllowReserve(id peer.ID, _ multiaddr.Multiaddr) bool {
	return acl.current().admits(id)
}

func (acl *relayACL) AllowConnect(from peer.ID, _ multiaddr.Multiaddr, to peer.ID) bool {
	list := acl.current()
	return list.admits(from) && list.admits(to)
}

// relayUsage counts what the relay reports.
type relayUsage struct{ reservations, circuits, bytes atomic.Int64 }

func (u *relayUsage) ReservationAllowed(isRenewal bool) {
	if !isRenewal {
		u.reservations.Add(1)
	}
}

func (u *relayUsage) ReservationClosed(count int)       { u.reservations.Add(-int64(count)) }
func (u *relayUsage) ConnectionOpened()                 { u.circuits.Add(1) }
func (u *relayUsage) ConnectionClosed(time.Duration)    { u.circuits.Add(-1) }
func (u *relayUsage) BytesTransferred(count int)        { u.bytes.Add(int64(count)) }
func (*relayUsage) RelayStatus(bool)                    {}
func (*relayUsage) ConnectionRequestHandled(pb.Status)  {}
func (*relayUsage) ReservationRequestHandled(pb.Status) {}
