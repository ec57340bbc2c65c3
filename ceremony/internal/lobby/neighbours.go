package lobby

import (
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"
	"golang.org/x/sync/errgroup"
)

const (
	knocksAtOnce = 16
	knockTries   = 5 // over half a minute, in which either host may be short of streams
)

// inviteNeighbours invites whoever the host is connected to and has a lobby of
// our name, so that an open ceremony needs no discovery of its own.
func (l *Lobby) inviteNeighbours() {
	events, err := l.host.EventBus().Subscribe([]any{
		new(event.EvtPeerIdentificationCompleted), new(event.EvtPeerProtocolsUpdated),
	})
	if err != nil {
		log.Warnw("cannot watch the host's peers", "error", err)
		return
	}
	defer func() { _ = events.Close() }()
	consider := func(id peer.ID) {
		if known, _ := l.host.Peerstore().GetProtocols(id); slices.Contains(known, l.protocol) {
			l.Invite(id)
		}
	}
	l.listeners.Go(l.askNeighbours)
	for {
		select {
		case <-l.leaving:
			return
		case e := <-events.Out():
			switch e := e.(type) {
			case event.EvtPeerIdentificationCompleted:
				consider(e.Peer)
			case event.EvtPeerProtocolsUpdated:
				consider(e.Peer)
			}
		}
	}
}

// askNeighbours asks each peer once, since identify may never tell: a host drops
// all but the first ten pushes from one /24. Of any two lobbies, the later finds
// the earlier.
func (l *Lobby) askNeighbours() {
	var knocks errgroup.Group
	knocks.SetLimit(knocksAtOnce)
	unanswered := l.host.Network().Peers()
	for try := range knockTries {
		for i, id := range unanswered {
			knocks.Go(func() error {
				if l.knock(id) {
					unanswered[i] = ""
				}
				return nil
			})
		}
		_ = knocks.Wait() // none fails
		if unanswered = slices.DeleteFunc(unanswered, func(id peer.ID) bool { return id == "" }); len(unanswered) == 0 {
			return
		}
		select {
		case <-time.After(2 * time.Second << try):
		case <-l.leaving:
			return
		}
	}
}

// knock invites id if it has a lobby of our name, and reports whether it answered.
func (l *Lobby) knock(id peer.ID) bool {
	stream, err := l.host.NewStream(network.WithNoDial(l.ctx, "only neighbours are asked"), id, l.protocol)
	if err != nil {
		return errors.Is(err, multistream.ErrNotSupported[protocol.ID]{})
	}
	_ = stream.Reset()
	l.Invite(id)
	return true
}
