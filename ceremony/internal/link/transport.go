package link

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

// TransportOptions describes a transport.
type TransportOptions struct {
	Name string
	// PubSub is the host's own, or nil for one that serves only this transport.
	PubSub *pubsub.PubSub
	// Listed, if not empty, are the only peers that such a pubsub talks to.
	Listed       []peer.ID
	Parties      int // at most
	Lanes        int // at most 255
	MaxBroadcast int // in bytes
}

// Transport carries a ceremony's attempts, one Session at a time. A host can
// have one transport for each name.
type Transport struct {
	host     host.Host
	key      crypto.PrivKey
	opts     TransportOptions
	protocol protocol.ID
	gossip   *gossip
	session  atomic.Pointer[Session]
	sent     atomic.Int64

	ctx      context.Context
	cancel   context.CancelFunc
	mu       sync.Mutex // orders handlers.Add before handlers.Wait
	handlers sync.WaitGroup
}

// NewTransport joins the ceremony's topic and starts to accept its streams.
func NewTransport(h host.Host, opts TransportOptions) (*Transport, error) {
	t := &Transport{host: h, key: h.Peerstore().PrivKey(h.ID()), opts: opts, protocol: wire.Protocol(opts.Name, "session")}
	if t.key == nil {
		return nil, errors.New("the host's peerstore lacks its private key")
	}
	if slices.Contains(h.Mux().Protocols(), t.protocol) {
		return nil, wire.ErrNameInUse
	}
	var err error
	if t.gossip, err = joinGossip(t); err != nil {
		return nil, err
	}
	t.ctx, t.cancel = context.WithCancel(context.Background())
	h.SetStreamHandler(t.protocol, t.handle)
	return t, nil
}

// BytesSent counts what all sessions have written to their streams, and each
// chunk that they published once for every peer that it was meant for.
func (t *Transport) BytesSent() int64 { return t.sent.Load() }

// Heard returns when a byte last came from id in the current session, if one has.
func (t *Transport) Heard(id peer.ID) time.Time {
	if s := t.session.Load(); s != nil && s.byID[id] != nil {
		if heard := s.byID[id].heard.Load(); heard != nil {
			return *heard
		}
	}
	return time.Time{}
}

// Close ends the current session, and removes all that the transport put on the
// host and its pubsub.
func (t *Transport) Close() {
	if s := t.session.Load(); s != nil {
		s.Close()
	}
	t.mu.Lock()
	t.cancel()
	t.mu.Unlock()
	t.handlers.Wait()
	t.gossip.leave()
	t.host.RemoveStreamHandler(t.protocol)
}

// A session's stream starts with the attempt's ID and a lane number, and is the
// lane's alone after that.
const (
	repairLane   = 255
	openingSize  = len(AttemptID{}) + 2
	openingLimit = 2 * time.Minute // a large roster opens thousands of streams at once
)

func opening(attempt AttemptID, lane int) []byte {
	return binary.BigEndian.AppendUint16(attempt[:], uint16(lane))
}

func (t *Transport) handle(stream network.Stream) {
	s := t.session.Load()
	if s == nil || !t.accept(s, stream) {
		_ = stream.Reset()
	}
}

// accept hands stream to s. It reads nothing from a peer outside the roster,
// and holds no more of a member's streams than the member has reason to open.
func (t *Transport) accept(s *Session, stream network.Stream) bool {
	m := s.byID[stream.Conn().RemotePeer()]
	if m == nil || m.index > s.self || !t.beginHandler() {
		return false
	}
	defer t.handlers.Done()
	defer m.opening.Add(-1)
	if int(m.opening.Add(1)) > 2*len(m.streams) {
		return false
	}
	stop := context.AfterFunc(s.open, func() { _ = stream.Reset() })
	defer stop()
	var header [openingSize]byte
	_ = stream.SetReadDeadline(time.Now().Add(openingLimit))
	if _, err := io.ReadFull(stream, header[:]); err != nil {
		return false
	}
	_ = stream.SetReadDeadline(time.Time{})
	lane := int(binary.BigEndian.Uint16(header[len(s.attempt):]))
	return AttemptID(header[:]) == s.attempt && (lane < len(m.inboxes) || lane == repairLane) && s.adopt(m, lane, stream)
}

func (t *Transport) beginHandler() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ctx.Err() != nil {
		return false
	}
	t.handlers.Add(1)
	return true
}
