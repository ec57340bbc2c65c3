package p2p

import (
	"sync"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// negotiationsPerPeer bounds the streams that have been accepted, and so have the
// full window, but have not named their protocol. A peer can stall those and fill them.
const negotiationsPerPeer = 8

// negotiationQueue is a resource manager that makes a peer's further streams wait
// in the muxer's backlog, where their windows are small. Refusing them instead
// would hit an honest peer that opens many at once.
type negotiationQueue struct {
	network.ResourceManager
	turn        *sync.Cond
	negotiating map[peer.ID]int
}

func queueNegotiations(resources network.ResourceManager) *negotiationQueue {
	return &negotiationQueue{resources, sync.NewCond(new(sync.Mutex)), map[peer.ID]int{}}
}

// OpenStream is called by the loop that accepts a connection's streams. It waits
// at most for the limit on a negotiation: 10 seconds, or in a large roster a minute.
func (q *negotiationQueue) OpenStream(id peer.ID, direction network.Direction) (network.StreamManagementScope, error) {
	scope, err := q.ResourceManager.OpenStream(id, direction)
	if err != nil || direction != network.DirInbound {
		return scope, err
	}
	q.turn.L.Lock()
	defer q.turn.L.Unlock()
	for q.negotiating[id] == negotiationsPerPeer {
		q.turn.Wait()
	}
	q.negotiating[id]++
	return &negotiation{scope, sync.OnceFunc(func() { q.leave(id) })}, nil
}

func (q *negotiationQueue) leave(id peer.ID) {
	q.turn.L.Lock()
	defer q.turn.L.Unlock()
	if q.negotiating[id] == negotiationsPerPeer {
		q.turn.Broadcast()
	}
	if q.negotiating[id]--; q.negotiating[id] == 0 {
		delete(q.negotiating, id)
	}
}

type negotiation struct {
	network.StreamManagementScope
	end func()
}

func (n *negotiation) SetProtocol(id protocol.ID) error {
	n.end()
	return n.StreamManagementScope.SetProtocol(id)
}

func (n *negotiation) Done() {
	n.end()
	n.StreamManagementScope.Done()
}
