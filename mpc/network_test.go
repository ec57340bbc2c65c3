package mpc

import (
	"bytes"
	"context"
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

// memoryNetwork is one party's end of an in-memory Network. Its streams have
// no buffer, so a step that relies on one deadlocks. Its hooks let a test turn
// an honest party into a cheater, or record its view.
type memoryNetwork struct {
	self    int
	all     []*memoryNetwork
	streams [][]net.Conn // by lane and peer
	inboxes [][]*inbox

	// rewrite may change a broadcast in place. The party then believes its own
	// lie, which keeps its transcript in step with everyone's.
	rewrite func(lane int, message []byte)
	// deliver returns what one receiver gets for a broadcast.
	deliver func(lane, receiver int, message []byte) [][]byte
	// rewriteDirect returns what is written to a stream instead of data.
	rewriteDirect func(lane, peer int, data []byte) []byte
	// view, if set, records all that the party receives.
	view *view
}

func newNetworks(config Config) []*memoryNetwork {
	n, lanes := config.Parties, 1+config.searchLanes()
	all := make([]*memoryNetwork, n)
	for i := range all {
		all[i] = &memoryNetwork{self: i, all: all, streams: make([][]net.Conn, lanes), inboxes: make([][]*inbox, lanes)}
		for lane := range lanes {
			all[i].streams[lane] = make([]net.Conn, n)
			for j := range n {
				all[i].inboxes[lane] = append(all[i].inboxes[lane], &inbox{arrived: make(chan struct{}, 1)})
				if j < i {
					all[i].streams[lane][j], all[j].streams[lane][i] = net.Pipe()
				}
			}
		}
	}
	return all
}

func (m *memoryNetwork) Stream(ctx context.Context, lane, peer int) (io.ReadWriter, error) {
	conn := m.streams[lane][peer]
	context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) }) // fails only on a closed pipe
	return &memoryStream{conn, m, lane, peer}, nil
}

func (m *memoryNetwork) Broadcast(_ context.Context, lane int, message []byte) error {
	if m.rewrite != nil {
		m.rewrite(lane, message)
	}
	for _, receiver := range m.all {
		if receiver == m {
			continue
		}
		copies := [][]byte{slices.Clone(message)}
		if m.deliver != nil {
			copies = m.deliver(lane, receiver.self, copies[0])
		}
		receiver.inboxes[lane][m.self].push(copies)
	}
	return nil
}

func (m *memoryNetwork) Receive(ctx context.Context, lane, sender int) ([]byte, error) {
	box := m.inboxes[lane][sender]
	message, err := box.peek(ctx)
	if err == nil {
		box.drop()
		m.view.addBroadcast(message)
	}
	return message, err
}

type inbox struct {
	mutex    sync.Mutex
	messages [][]byte
	arrived  chan struct{}
}

func (b *inbox) push(messages [][]byte) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.messages = append(b.messages, messages...)
	select {
	case b.arrived <- struct{}{}:
	default:
	}
}

// peek waits for the next message and leaves it there, which also lets a
// cheater speak last.
func (b *inbox) peek(ctx context.Context) ([]byte, error) {
	for {
		b.mutex.Lock()
		messages := b.messages
		b.mutex.Unlock()
		if len(messages) > 0 {
			return messages[0], nil
		}
		select {
		case <-b.arrived:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (b *inbox) drop() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.messages = b.messages[1:]
}

type memoryStream struct {
	conn       net.Conn
	network    *memoryNetwork
	lane, peer int
}

func (s *memoryStream) Read(data []byte) (int, error) {
	n, err := s.conn.Read(data)
	s.network.view.addDirect(s.lane, s.peer, data[:n])
	return n, err
}

func (s *memoryStream) Write(data []byte) (int, error) {
	out := data
	if s.network.rewriteDirect != nil {
		out = s.network.rewriteDirect(s.lane, s.peer, slices.Clone(data))
	}
	if _, err := s.conn.Write(out); err != nil {
		return 0, err
	}
	return len(data), nil
}

// view is everything that one party has received.
type view struct {
	mutex      sync.Mutex
	broadcasts [][]byte
	direct     [Lanes][256]bytes.Buffer // by lane and sender
}

func (v *view) addBroadcast(message []byte) {
	if v != nil {
		v.mutex.Lock()
		defer v.mutex.Unlock()
		v.broadcasts = append(v.broadcasts, message)
	}
}

func (v *view) addDirect(lane, sender int, data []byte) {
	if v != nil {
		v.direct[lane][sender].Write(data)
	}
}

func (v *view) everything() []byte {
	all := slices.Concat(v.broadcasts...)
	for lane := range v.direct {
		for sender := range v.direct[lane] {
			all = append(all, v.direct[lane][sender].Bytes()...)
		}
	}
	return all
}

// kindOf returns the kind of a message, or 0 for other data on a stream.
func kindOf(data []byte) kind {
	if len(data) < headerSize || int(data[33])<<24|int(data[34])<<16|int(data[35])<<8|int(data[36]) != len(data)-headerSize {
		return 0
	}
	return kind(data[32])
}
