package link

import (
	"context"

	"github.com/libp2p/go-libp2p/core/network"
)

// openStreams opens all of our streams to m, the one for repairs first. None
// waits for an answer, so this takes no round trip.
func (s *Session) openStreams(m *member) {
	ctx, cancel := context.WithTimeout(network.WithNoDial(s.open, "the lobby dials"), openingLimit)
	defer cancel()
	for i := range m.streams {
		lane := i - 1
		if i == 0 {
			lane = repairLane
		}
		stream, err := s.transport.host.NewStream(ctx, m.id, s.transport.protocol)
		if err != nil {
			s.lose(m, err)
			return
		}
		if _, err = stream.Write(opening(s.attempt, lane)); err != nil {
			s.lose(m, err)
		}
		if !s.adopt(m, lane, stream) {
			_ = stream.Reset()
			return
		}
	}
}

// adopt makes stream the one to m on lane, unless there is one or it is too late.
func (s *Session) adopt(m *member, lane int, stream network.Stream) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	slot := &m.streams[min(lane, len(m.inboxes))]
	if s.open.Err() != nil || slot.stream != nil {
		return false
	}
	slot.stream = stream
	if lane == repairLane {
		s.workers.Go(func() { s.readRepairs(m, stream) })
		s.workers.Go(func() { s.writeRepairs(m, stream) })
	} else if sharesWindow(stream) {
		slot.ahead = newReadAhead()
		s.workers.Go(func() { slot.ahead.fill(s.ctx, heardReader{stream, m}) })
	}
	close(slot.ready)
	return true
}
