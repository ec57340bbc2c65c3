package link

import (
	"bufio"
	"encoding/binary"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

const (
	fastestAsk = 25 * time.Millisecond
	slowestAsk = time.Second
	askSize    = 5 // a lane, and a sequence number of 4 big-endian bytes
)

// repair is frames of one kind that wait for a member's repair stream.
type repair struct {
	kind     byte
	payloads [][]byte
}

// firstAsk returns how long to leave a broadcast of m's to gossip.
func (s *Session) firstAsk(m *member) time.Duration {
	roundTrip := s.transport.host.Peerstore().LatencyEWMA(m.id)
	return max(fastestAsk, 2*roundTrip, time.Duration(s.patience.Load()))
}

// noteRoute adapts our patience to the network. A chunk that came both ways was
// asked for too soon, and one that came by repair alone perhaps too late.
func (s *Session) noteRoute(p *part, via route) {
	if p.routes&via != 0 {
		return
	}
	p.routes |= via
	patience := max(fastestAsk, time.Duration(s.patience.Load()))
	switch p.routes {
	case byGossip | byRepair:
		s.patience.Store(int64(min(2*patience, slowestAsk/2)))
	case byRepair:
		s.patience.Store(int64(patience * 3 / 4))
	}
}

// ask requests a broadcast from its sender. If the queue is full, the next ask will do.
func (s *Session) ask(m *member, lane int, sequence uint32) {
	select {
	case m.repairs <- repair{wire.Ask, [][]byte{binary.BigEndian.AppendUint32([]byte{byte(lane)}, sequence)}}:
	default:
	}
}

// hand sends one of our broadcasts straight to m, if it exists. It does so only
// once, so that asking cannot make us send more than gossip would have.
func (s *Session) hand(m *member, lane int, sequence uint32) {
	box := &s.outboxes[lane]
	box.mu.Lock()
	defer box.mu.Unlock()
	out := box.kept[sequence%window]
	if out == nil || out.sequence != sequence || out.handed[m.index] {
		return
	}
	select {
	case m.repairs <- repair{wire.Chunk, out.chunks}:
		out.handed[m.index] = true
	default:
	}
}

// writeRepairs, like readRepairs, outlasts another member's broken stream. Our run may
// have ended well before that, and m may still need our last broadcast.
func (s *Session) writeRepairs(m *member, stream network.Stream) {
	for {
		var r repair
		select {
		case <-s.open.Done():
			return
		case r = <-m.repairs:
		case r = <-m.echo:
		case <-m.pacer.due:
			r = s.nextMark(m)
		}
		for _, payload := range r.payloads {
			n, err := stream.Write(wire.AppendFrame(nil, r.kind, payload))
			s.transport.sent.Add(int64(n))
			if err != nil {
				s.lose(m, err)
				return
			}
		}
	}
}

// readRepairs serves m's repair stream. It is always reading, so it is also
// what notices a lost connection at once.
func (s *Session) readRepairs(m *member, stream network.Stream) {
	reader := bufio.NewReaderSize(heardReader{stream, m}, 512)
	for {
		kind, payload, err := wire.ReadFrame(reader, maxChunkSize)
		if err == nil {
			err = s.serveRepair(m, kind, payload)
		}
		if errors.Is(err, wire.ErrBadFrame) || errors.Is(err, errBadSignature) {
			s.convict(m, err)
			return
		} else if err != nil {
			s.lose(m, err)
			return
		}
	}
}

func (s *Session) serveRepair(m *member, kind byte, payload []byte) error {
	if kind == wire.Ask && len(payload) == askSize && int(payload[0]) < len(s.outboxes) {
		s.hand(m, int(payload[0]), binary.BigEndian.Uint32(payload[1:]))
		return nil
	}
	if (kind == wire.Mark || kind == wire.Echo) && len(payload) == markSize {
		s.serveMark(m, kind, payload)
		return nil
	}
	c, ok := parseChunk(payload)
	if kind != wire.Chunk || !ok || !s.fits(&c.header) || c.Sender != m.index {
		return wire.ErrBadFrame
	}
	_, err := s.deliver(c, byRepair)
	return err
}
