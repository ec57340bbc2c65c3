package link

import "time"

// slowRate is the speed, in bytes a second, under which saving traffic is worth
// the computing that it takes even on a processor without vector AES.
const slowRate = 200e6 / 8

// RoundTrip returns the quickest round trip seen to a member, or 0 if none was.
// It leaves out what busy processors may have added.
func (s *Session) RoundTrip(member int) time.Duration {
	p := s.members[member].pacer
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.last.arrival == 0 {
		return 0
	}
	return max(0, p.there+p.back-2*time.Duration(s.lag.Load()))
}

// Slow reports whether the link to a member has lately been full, and slow.
func (s *Session) Slow(member int) bool {
	p := s.members[member].pacer
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.recent.full >= max(maxQueue/8, p.recent.elapsed/4) && p.recent.rate() < slowRate
}
