package mpc

import (
	"cmp"
	"time"
)

const (
	// nearRoundTrip is where two batches are enough to keep a party busy.
	nearRoundTrip = 2 * time.Millisecond
	// batchRoundTrips is about how many a batch takes.
	batchRoundTrips = 10
	// farRoundTrip is where a batch's round trips take longer than three batches' computing.
	farRoundTrip = 20 * time.Millisecond
	// fewParties is the most that cannot fill a party's waits with the work on its other links.
	fewParties = 8
)

// pace is when a party begins its batches. That is its own choice, and each one that
// is under way when an earlier one has the winner is work in vain.
type pace struct {
	atOnce int
	// Batches that began together would all compute, and then all wait, together.
	apart time.Duration
	// backlog is whether several batches wait to write, as on a slow link before it is known to be.
	backlog bool
}

// wait returns how long the next batch is to wait, given how many are under way, and
// how long ago the last began.
func (p pace) wait(underWay int, since time.Duration) time.Duration {
	switch {
	case underWay == 0:
		return 0
	case p.backlog:
		return max(p.apart-since, p.apart/4)
	}
	return p.apart - since
}

// paceAfter takes how long the latest batch took, or 0 if none has ended.
func (l *lane) paceAfter(latest time.Duration) pace {
	longest, slow, measured := l.measureLinks()
	atOnce := l.inUse
	switch {
	case !measured:
		return pace{atOnce: atOnce}
	case l.Parties > fewParties && (latest == 0 || batchRoundTrips*longest < latest/10):
		atOnce = 1
	case longest < nearRoundTrip:
		atOnce = 2
	case longest < farRoundTrip || slow:
		atOnce = Lanes - 1
	}
	return pace{atOnce, cmp.Or(latest, batchRoundTrips*longest) / time.Duration(atOnce), l.lanesWriting() >= Lanes-1}
}

// measureLinks returns the longest round trip, and whether any link is slow.
func (l *lane) measureLinks() (longest time.Duration, slow, measured bool) {
	gauge, measured := l.network.(Gauge)
	for i := 0; i < len(l.links) && measured; i++ {
		longest, slow = max(longest, gauge.RoundTrip(l.links[i].peer)), slow || gauge.Slow(l.links[i].peer)
	}
	return longest, slow, measured
}

// chooseLanes lets the search use more than Lanes if any party is far from another.
// Near ones would only pay for their memory. The round costs no time, as it lasts
// while meanwhile runs.
func (l *lane) chooseLanes(meanwhile func() error) error {
	if l.searchLanes() == l.inUse {
		return meanwhile()
	}
	longest, _, measured := l.measureLinks()
	own, err := l.beginRound(kindLanes, encodeFlags([]bool{!measured || longest >= farRoundTrip}))
	if err != nil {
		return err
	}
	if err := meanwhile(); err != nil {
		return err
	}
	wishes, err := l.endRound(kindLanes, own)
	for sender, wish := range wishes {
		more, err := decodeFlags(wish, 1)
		if err != nil {
			return malformed(sender, kindLanes, err)
		}
		if more[0] {
			l.useLanes(l.searchLanes())
		}
	}
	return err
}

func (p *party) lanesWriting() (count int) {
	for _, l := range p.lanes {
		if l.writing.Load() > 0 {
			count++
		}
	}
	return count
}
