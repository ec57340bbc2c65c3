package mpc

import (
	"slices"
	"time"
)

const (
	// nearRoundTrip is where two batches are enough to keep a party busy.
	nearRoundTrip = 2 * time.Millisecond
	// farRoundTrip is where a batch's nine round trips take longer than its computing.
	farRoundTrip = 20 * time.Millisecond
	// mostForLongBatches is where their memory, and the other links' work, outweigh the gain.
	mostForLongBatches = 8
	// maxBatchBits bounds a batch's candidates times their size. It keeps every OT
	// message under 4 MiB, and every broadcast under MaxBroadcast.
	maxBatchBits = 1 << 20
)

// fill returns how many candidates the lane's batch is to have.
func (l *lane) fill() int {
	if l.far && l.Parties <= mostForLongBatches {
		return min(2*l.batchSize, maxBatchBits/l.Bits)
	}
	return l.batchSize
}

// batchesAtOnce is this party's own choice. Each batch that is under way when an
// earlier one has the winner is work in vain.
func (l *lane) batchesAtOnce() int {
	gauge, ok := l.network.(Gauge)
	if ok && !slices.ContainsFunc(l.links, func(k *link) bool { return gauge.RoundTrip(k.peer) >= nearRoundTrip }) {
		return searchLanes - 1
	}
	return searchLanes
}

// wantsLongBatches reports whether round trips hold this party up. Longer batches
// need fewer, but do more in vain after the winner, which a slow link cannot spare.
func (l *lane) wantsLongBatches() bool {
	gauge, ok := l.network.(Gauge)
	return ok && slices.ContainsFunc(l.links, func(k *link) bool { return gauge.RoundTrip(k.peer) >= farRoundTrip }) &&
		!slices.ContainsFunc(l.links, func(k *link) bool { return gauge.Slow(k.peer) })
}

// rider returns what travels with the filter's seal: this party's wish for the
// lane's next batch, and its shares for the spot checks.
func (l *lane) rider() []byte {
	return append(encodeFlags([]bool{l.wantsLongBatches()}), l.spots.shares()...)
}

// takeRiders makes the next batch long if anyone wishes it.
func (l *lane) takeRiders(riders [][]byte) {
	l.far, l.spots.opened = false, nil
	for _, rider := range riders {
		l.far, l.spots.opened = l.far || rider[0] != 0, append(l.spots.opened, rider[1:])
	}
}
