package mpc

import "time"

const (
	// nearRoundTrip is where two batches are enough to keep a party busy.
	nearRoundTrip = 2 * time.Millisecond
	// farRoundTrip is where a batch's nine round trips take longer than three batches' computing.
	farRoundTrip = 20 * time.Millisecond
	// fewParties is the most that cannot fill a party's waits with the work on its other links.
	fewParties = 8
)

// pace is how many batches a party has under way. That is its own choice, and each
// one that is under way when an earlier one has the winner is work in vain.
type pace struct {
	least, most int
	// Those above the least begin so far apart. They then compute at different times,
	// and a slow link shows before it is full of them.
	apart time.Duration
}

func (l *lane) pace() pace {
	const usual = Lanes - 1
	gauge, ok := l.network.(Gauge)
	if !ok {
		return pace{least: l.searchLanes()}
	}
	longest, slow := time.Duration(0), false
	for _, link := range l.links {
		longest, slow = max(longest, gauge.RoundTrip(link.peer)), slow || gauge.Slow(link.peer)
	}
	switch {
	case longest < nearRoundTrip && l.Parties > fewParties:
		return pace{least: 1}
	case longest < nearRoundTrip:
		return pace{least: 2}
	case longest < farRoundTrip || slow:
		return pace{least: usual}
	}
	return pace{usual, l.searchLanes(), longest}
}
