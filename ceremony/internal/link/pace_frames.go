package link

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

// A mark is a count and the sender's rate in bytes a second. An echo is the count
// and the nanoseconds from the start of the session to the mark's arrival.
const markSize = 8 + 8

func markPayload(count, value int64) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(count)), uint64(value))
}

func (s *Session) age() time.Duration { return time.Since(s.began) }

func (s *Session) nextMark(m *member) repair {
	return repair{wire.Mark, [][]byte{markPayload(m.pacer.mark(s.age()), int64(m.pacer.rate()))}}
}

// serveMark takes a mark or an echo. Only the latest mark is echoed, so a flood of
// them queues nothing.
func (s *Session) serveMark(m *member, kind byte, payload []byte) {
	count, value := int64(binary.BigEndian.Uint64(payload)), int64(binary.BigEndian.Uint64(payload[8:]))
	if kind == wire.Echo {
		s.activity.Add(m.pacer.echoed(count, time.Duration(value), s.age(), 10*time.Duration(s.lag.Load())))
		return
	}
	m.inboundRate.Store(value)
	select {
	case <-m.echo:
	default:
	}
	m.echo <- repair{wire.Echo, [][]byte{markPayload(count, int64(s.age()))}}
}

// watchLag keeps s.lag near the longest that goroutines have lately waited for a turn.
func (s *Session) watchLag() {
	for least := int64(math.MaxInt64); ; {
		s.lag.Store(max(int64(wire.SchedulingLag()), s.lag.Load()*3/4))
		least = min(least, s.lag.Load())
		s.leastLag.Store(least)
		select {
		case <-time.After(maxQueue / 2):
		case <-s.Done():
			return
		}
	}
}

// Slowest returns the member with the slowest link of those that are seen to be
// full, and its rate, or else a rate of 0. The rate towards us is the member's word.
func (s *Session) Slowest() (id peer.ID, bytesPerSecond float64) {
	for _, m := range s.byID {
		for _, rate := range []float64{m.pacer.rate(), float64(m.inboundRate.Load())} {
			if rate >= 1 && (id == "" || rate < bytesPerSecond) {
				id, bytesPerSecond = m.id, rate
			}
		}
	}
	return id, bytesPerSecond
}
