package mpc

import (
	"slices"
	"time"
)

// A Gauge is a Network that measures its links. A party that has one spends
// computing to save traffic where a link is slow, and keeps fewer batches under way
// where round trips are short. Its methods are called often, and concurrently.
type Gauge interface {
	// RoundTrip is the least seen to peer, or 0 if there was none.
	RoundTrip(peer int) time.Duration
	// Slow reports whether what is sent to peer has lately been waiting for the link.
	Slow(peer int) bool
}

// nearRoundTrip is where two batches are enough to keep a party busy.
const nearRoundTrip = 2 * time.Millisecond

// batchesAtOnce is this party's own choice. Each batch that is under way when an
// earlier one has the winner is work in vain.
func (l *lane) batchesAtOnce() int {
	gauge, ok := l.network.(Gauge)
	if ok && !slices.ContainsFunc(l.links, func(k *link) bool { return gauge.RoundTrip(k.peer) >= nearRoundTrip }) {
		return searchLanes - 1
	}
	return searchLanes
}
