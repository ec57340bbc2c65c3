package link

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// window is how many broadcasts of one sender on one lane are held: by the
// sender to send again, and by a receiver both ahead of its reading and, as
// headers, behind it. Parties that go round by round are at most two apart.
const window = 4

// remembered is how many broadcasts it can take to convict their sender.
const remembered = 17

var (
	errBadSignature = errors.New("sent a broadcast with a bad signature")
	errEquivocated  = errors.New("signed two different broadcasts for one round")
	errOversized    = errors.New("signed a broadcast that is over the size limit")
)

// outbox holds our latest broadcasts on one lane.
type outbox struct {
	mu   sync.Mutex
	next uint32
	last time.Time // when the latest was sent
	kept [window]*outgoing
}

type outgoing struct {
	sequence uint32
	chunks   [][]byte
	handed   []bool // by member: it went on the repair stream, which loses nothing
}

// inbox holds one sender's broadcasts on one lane, from next-window up to next+window.
type inbox struct {
	mu       sync.Mutex
	next     uint32
	messages [2 * window]incoming
	taken    [][]part // the last that were read, without their data
	arrived  chan struct{}
}

type incoming struct {
	sequence uint32
	parts    []part // nil until a chunk has come
	missing  int
}

type part struct {
	header *header // nil until this chunk has come
	data   []byte
	routes route
}

// route is a set of ways by which a chunk came.
type route byte

const (
	byGossip route = 1 << iota
	byRepair
)

// Broadcast sends message to every other member, without waiting for them. It
// goes by gossip, and by a direct stream to those who are not on the topic: they
// may have joined it only just now, or use another pubsub than ours. It goes that
// way to all if it is too large for a pubsub of the caller's.
func (s *Session) Broadcast(ctx context.Context, lane int, message []byte) error {
	if err := errors.Join(ctx.Err(), s.Err()); err != nil {
		return err
	}
	t := s.transport
	if len(message) > t.opts.MaxBroadcast {
		return fmt.Errorf("a broadcast of %d bytes is over the limit of %d", len(message), t.opts.MaxBroadcast)
	}
	sequence, chunks, err := s.keep(lane, message)
	if err != nil {
		return fmt.Errorf("signing a broadcast: %w", err)
	}
	size := 0
	for _, c := range chunks {
		size += len(c)
	}
	subscribers := t.gossip.publish(ctx, chunks)
	for _, m := range s.byID {
		if slices.Contains(subscribers, m.id) {
			t.sent.Add(int64(size))
		} else {
			s.hand(m, lane, sequence)
		}
	}
	return nil
}

// keep signs our next broadcast on lane, and stores it for those who will ask.
func (s *Session) keep(lane int, message []byte) (uint32, [][]byte, error) {
	box := &s.outboxes[lane]
	box.mu.Lock()
	defer box.mu.Unlock()
	sequence := box.next
	chunks, err := split(header{Attempt: s.attempt, Sender: s.self, Lane: lane, Sequence: sequence}, message, s.transport.key)
	if err != nil {
		return 0, nil, err
	}
	box.kept[sequence%window] = &outgoing{sequence: sequence, chunks: chunks, handed: make([]bool, len(s.members))}
	box.next, box.last = sequence+1, time.Now()
	return sequence, chunks, nil
}

// Receive returns sender's next broadcast on lane. If gossip does not bring it
// soon, it asks the sender, and goes on asking at growing intervals.
func (s *Session) Receive(ctx context.Context, lane, sender int) ([]byte, error) {
	m := s.members[sender]
	box := &m.inboxes[lane]
	delay := s.firstAsk(m)
	timer := time.NewTimer(delay - s.outboxes[lane].roundAge())
	defer timer.Stop()
	for {
		message, sequence, ok := box.take()
		if ok {
			return message, nil
		}
		select {
		case <-box.arrived:
		case <-timer.C:
			s.ask(m, lane, sequence)
			delay = min(2*delay, max(delay, slowestAsk))
			timer.Reset(delay)
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-s.Done():
			return nil, s.Err()
		}
	}
}

// roundAge returns how long ago we began the lane's round. The wait for gossip
// counts from then, so that the waits for several senders do not add up.
func (box *outbox) roundAge() time.Duration {
	box.mu.Lock()
	defer box.mu.Unlock()
	if box.next == 0 {
		return 0
	}
	return time.Since(box.last)
}

// take returns the next broadcast's number, and the broadcast if it is whole.
func (box *inbox) take() (message []byte, sequence uint32, ok bool) {
	box.mu.Lock()
	defer box.mu.Unlock()
	in := box.find(box.next)
	if in == nil || in.missing > 0 {
		return nil, box.next, false
	}
	pieces := make([][]byte, len(in.parts))
	for i := range in.parts {
		pieces[i], in.parts[i].data = in.parts[i].data, nil
	}
	box.next++
	box.taken = append(box.taken[max(0, len(box.taken)+1-remembered):], in.parts)
	return bytes.Join(pieces, nil), in.sequence, true
}

// find returns what has come of a broadcast, or nil. The caller holds box.mu.
func (box *inbox) find(sequence uint32) *incoming {
	if in := &box.messages[sequence%(2*window)]; in.parts != nil && in.sequence == sequence {
		return in
	}
	return nil
}

// holds reports whether a broadcast has a place here. The caller holds box.mu.
func (box *inbox) holds(sequence uint32) bool {
	ahead := int64(sequence) - int64(box.next)
	return -window <= ahead && ahead < window
}
