package link

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

// AttemptID names one run of a protocol among one roster. It is never used twice.
type AttemptID [32]byte

// PeerError is why a session broke.
type PeerError struct {
	Peer peer.ID
	// Proven is whether the peer has provably broken the rules. Err then
	// continues a sentence that starts with its name. Otherwise it is only a
	// stream to the peer that failed.
	Proven bool
	Err    error
}

func (e *PeerError) Error() string { return fmt.Sprintf("peer %s: %v", e.Peer, e.Err) }

// Unwrap returns Err.
func (e *PeerError) Unwrap() error { return e.Err }

var errSessionClosed = errors.New("the session is closed")

// Session connects the members of one attempt, who are numbered in roster
// order: a stream for each lane and peer, and a reliable broadcast on each lane.
// It does not outlive a failed stream.
type Session struct {
	transport *Transport
	attempt   AttemptID
	self      int
	members   []*member // nil at self
	byID      map[peer.ID]*member
	outboxes  []outbox // by lane
	activity  atomic.Int64
	patience  atomic.Int64 // how long to wait for gossip, as a time.Duration
	lag       atomic.Int64 // of the scheduler, as a time.Duration
	leastLag  atomic.Int64 // of its values so far
	began     time.Time

	ctx    context.Context
	cancel context.CancelCauseFunc
	// open outlasts ctx, until Close. One member's broken stream must break no other's,
	// or that member would take us for the cause.
	open    context.Context
	shut    context.CancelFunc
	workers sync.WaitGroup

	mu    sync.Mutex // guards proof and the members' streams, and orders workers.Go before Wait
	proof []header   // two that contradict each other
}

// member is another party of a session.
type member struct {
	id      peer.ID
	index   int
	key     crypto.PubKey
	streams []slot  // by lane, and last the one for repairs
	inboxes []inbox // by lane
	repairs chan repair
	opening atomic.Int32 // streams whose opening we are reading
	muted   atomic.Bool  // its gossip is ignored

	pacer       *pacer
	echo        chan repair               // of its latest mark
	inboundRate atomic.Int64              // in bytes a second, as it says
	heard       atomic.Pointer[time.Time] // when a byte last came from it
}

func (m *member) noteHeard() { m.heard.Store(new(time.Now())) }

// heardReader notes every byte from a member as a sign of life.
type heardReader struct {
	io.Reader
	member *member
}

func (r heardReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if n > 0 {
		r.member.noteHeard()
	}
	return n, err
}

// slot holds a stream once ready is closed.
type slot struct {
	ready  chan struct{}
	stream network.Stream
	ahead  *readAhead // nil if the stream has a window of its own
}

// Prepare closes the last session, and returns one that accepts streams and
// broadcasts for attempt. Call it before telling anyone of the attempt, so that
// nothing arrives too early. The roster is sorted and includes this node.
func (t *Transport) Prepare(attempt AttemptID, roster []peer.ID) (*Session, error) {
	s := &Session{
		transport: t, attempt: attempt, self: slices.Index(roster, t.host.ID()),
		members: make([]*member, len(roster)), byID: map[peer.ID]*member{},
		outboxes: make([]outbox, t.opts.Lanes), began: time.Now(),
	}
	if s.self < 0 || len(roster) > 256 || !slices.IsSorted(roster) {
		return nil, errors.New("a roster is sorted, has at most 256 parties and includes this node")
	}
	for index, id := range roster {
		if index == s.self {
			continue
		}
		m := newMember(id, index, t.opts.Lanes)
		m.pacer = newPacer(len(roster) - 1)
		if m.key = t.host.Peerstore().PubKey(id); m.key == nil {
			return nil, fmt.Errorf("the public key of %s is not known", id)
		}
		s.members[index], s.byID[id] = m, m
	}
	s.open, s.shut = context.WithCancel(t.ctx)
	s.ctx, s.cancel = context.WithCancelCause(s.open)
	if last := t.session.Swap(s); last != nil {
		last.Close()
	}
	return s, nil
}

func newMember(id peer.ID, index, lanes int) *member {
	m := &member{
		id: id, index: index, streams: make([]slot, lanes+1), inboxes: make([]inbox, lanes),
		repairs: make(chan repair, 4*window*lanes), echo: make(chan repair, 1),
	}
	for lane := range m.streams {
		m.streams[lane].ready = make(chan struct{})
	}
	for lane := range m.inboxes {
		m.inboxes[lane].arrived = make(chan struct{}, 1)
	}
	return m
}

// Start opens the streams, in the background. Call it once, when every member
// has prepared the session. Of each pair, the earlier in the roster opens.
func (s *Session) Start() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return
	}
	s.workers.Go(s.watchLag)
	for _, m := range s.members[s.self+1:] {
		s.workers.Go(func() { s.openStreams(m) })
	}
}

// Done is closed when the session has broken or been closed.
func (s *Session) Done() <-chan struct{} { return s.ctx.Done() }

// Err returns nil until Done is closed. It is a *PeerError if the session broke.
func (s *Session) Err() error { return context.Cause(s.ctx) }

// Activity counts the bytes by which the protocol has moved.
func (s *Session) Activity() int64 { return s.activity.Load() }

// Close resets the streams. Headers, Examine and Signed still work afterwards.
func (s *Session) Close() {
	s.transport.session.CompareAndSwap(s, nil)
	s.mu.Lock()
	s.cancel(errSessionClosed)
	s.shut()
	var streams []network.Stream
	for _, m := range s.byID {
		for lane := range m.streams {
			if stream := m.streams[lane].stream; stream != nil {
				streams = append(streams, stream)
			}
		}
	}
	s.mu.Unlock()
	for _, stream := range streams {
		_ = stream.Reset()
	}
	s.workers.Wait()
}

func (s *Session) lose(m *member, err error) { s.cancel(&PeerError{Peer: m.id, Err: err}) }

func (s *Session) convict(m *member, err error) {
	s.cancel(&PeerError{Peer: m.id, Proven: true, Err: err})
}
