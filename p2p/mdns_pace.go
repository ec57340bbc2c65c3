package p2p

import "time"

// mdnsKind is what a packet does. Each kind also announces its sender, so a party
// that is connected to the asker has nothing to add.
type mdnsKind int

const (
	mdnsNothing     mdnsKind = iota
	mdnsAnswer               // only announces
	mdnsQuery                // those not connected to the sender answer, at leisure
	mdnsUrgentQuery          // the sender is new, has moved or has lost a peer: all answer
)

const (
	mdnsLeastPause    = time.Second // between any two packets (RFC 6762, section 6)
	mdnsLongestPause  = 16 * time.Second
	mdnsLeisure       = 10 * time.Second // between answers to parties of other ceremonies, who ask for ever
	mdnsUrgentQueries = 2                // in case one is lost
)

// mdnsPace decides when one socket speaks. Queries come at doubling pauses while
// somebody is missing. Otherwise there are only those that announce a new socket.
type mdnsPace struct {
	last      time.Time // of any packet
	nextQuery time.Time
	answerAt  time.Time // zero if none is owed
	pause     time.Duration
	queries   int
	resting   bool
}

func (p *mdnsPace) due(now time.Time, searching bool) mdnsKind {
	if searching && p.resting {
		p.nextQuery, p.pause, p.queries = now, 0, 0
	}
	p.resting = !searching && p.queries >= mdnsUrgentQueries
	asking := !p.resting && !now.Before(p.nextQuery)
	switch {
	case now.Sub(p.last) < mdnsLeastPause:
		return mdnsNothing
	case asking && p.queries < mdnsUrgentQueries:
		return mdnsUrgentQuery
	case asking:
		return mdnsQuery
	case !p.answerAt.IsZero() && !now.Before(p.answerAt):
		return mdnsAnswer
	}
	return mdnsNothing
}

// asked notes a query, and reports whether its answer is due at once.
func (p *mdnsPace) asked(now time.Time, kind mdnsKind) bool {
	at := p.last.Add(mdnsLeisure)
	if kind == mdnsUrgentQuery {
		at = p.last.Add(mdnsLeastPause)
	}
	if p.answerAt.IsZero() || at.Before(p.answerAt) {
		p.answerAt = at
	}
	return !now.Before(at)
}

// sent notes a packet, or with mdnsNothing one that could not be sent.
func (p *mdnsPace) sent(now time.Time, kind mdnsKind) {
	p.last = now
	if kind >= mdnsAnswer {
		p.answerAt = time.Time{}
	}
	if kind >= mdnsQuery {
		p.queries++
		p.pause = min(max(2*p.pause, mdnsLeastPause), mdnsLongestPause)
		p.nextQuery = now.Add(p.pause)
	}
}
