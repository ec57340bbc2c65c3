package link

import "time"

const (
	// slowRate is the speed, in bytes a second, under which saving traffic is worth
	// the computing that it takes even on a processor without vector AES.
	slowRate = 200e6 / 8
	// lately is how long a measure of a link is acted on.
	lately = 2 * time.Second
)

// RoundTrip returns the quickest round trip seen to a member, or 0 if none was.
// It leaves out what processors that were busy throughout may have added.
func (s *Session) RoundTrip(member int) time.Duration {
	p := s.members[member].pacer
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.last.arrival == 0 {
		return 0
	}
	return max(0, p.there+p.back-2*time.Duration(s.leastLag.Load()))
}

// Slow reports whether the link to a member has lately been full, and slow.
func (s *Session) Slow(member int) bool { return s.members[member].pacer.isSlow() }

func (p *pacer) isSlow() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.recent.full >= max(maxQueue/8, p.recent.elapsed/4) && p.recent.rate() < slowRate && p.last.sent >= p.fastUntil
}

// noteSpeed looks for proof that the link is not slow. A busy peer delays marks as a
// queue would, but nothing can make the bytes since the last mark arrive too soon.
func (p *pacer) noteSpeed(m mark) {
	bytes, took := m.count-p.last.count, m.arrival-p.there-p.last.sent
	if bytes >= maxPiece/2 && float64(bytes) > slowRate*took.Seconds() {
		p.fastUntil = m.sent + lately
	}
}
