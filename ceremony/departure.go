package ceremony

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
)

// Nobody leaves an attempt without a complaint to show: its own, or the one that it
// follows. Whoever shows none is complained of. So every abandoned attempt is put
// down to two parties, of which one has crashed, lost the other, or lies.

const (
	// linkAllowance is how many attempts may break between two parties before
	// they are in dispute.
	linkAllowance = 3
	// partyAllowance is how many abandoned attempts may be put down to one party,
	// with whomever, before the rest do without it.
	partyAllowance = 6
)

// departure is why a party left its last attempt.
type departure struct {
	attempt link.AttemptID
	cause   complaint
	headers []byte // of the broadcasts that it received last, if there is an inquiry
}

// abandoned is an attempt that we have left.
type abandoned struct {
	id         link.AttemptID
	complaints []complaint
}

// inquiry is our wait for the headers of a member whose transcript differed.
type inquiry struct {
	with  peer.ID
	until time.Time
}

// takeDeparture reports whether the one in a peer's status is sound.
func (p *party) takeDeparture(o, last *other) bool {
	d := &o.status.left
	if d.attempt == (link.AttemptID{}) {
		return true
	}
	if !d.cause.equals(last.status.left.cause) && !d.cause.verifies(p.hello.ceremony) {
		return false
	}
	if p.attempt != nil && d.attempt == p.attempt.id && !bytes.Equal(d.headers, last.status.left.headers) {
		p.attempt.session.Examine(d.headers)
	}
	return p.takeDisputes([]complaint{d.cause})
}

// causeOf returns the complaint that a member shows for leaving an attempt.
func (p *party) causeOf(id peer.ID, attempt link.AttemptID, roster []peer.ID) (complaint, bool) {
	o := p.others[id]
	if o == nil || o.status.left.attempt != attempt {
		return complaint{}, false
	}
	c := o.status.left.cause
	if c.kind == kindDispute {
		return c, c.within(roster) && c.by != c.against
	}
	return c, c.within(roster) && c.attempt == attempt
}

// desertion returns why we leave an attempt that those members are no longer with.
func (p *party) desertion(members []peer.ID) complaint {
	var followed []complaint
	for _, id := range members {
		cause, shown := p.causeOf(id, p.own.attempt, p.roster)
		switch {
		case shown:
			followed = append(followed, cause)
		case p.statusOf(id) == nil:
			return p.complain(kindBreak, p.own.attempt, id, "is gone")
		case p.own.state == stateSigned:
			return p.complain(kindBreak, p.own.attempt, id, "will not sign")
		case p.attempt.joined[id]:
			return p.complain(kindBreak, p.own.attempt, id, "has left the attempt")
		}
	}
	if len(followed) > 0 {
		return followed[0]
	}
	// It may have changed its proposal just as we started.
	return p.complain(kindDoubt, p.own.attempt, members[0], "has not joined the attempt")
}

// review takes in why others have left our last attempt, and acts on what has added up.
func (p *party) review(now time.Time) {
	a := p.attempt
	if a == nil || len(p.abandoned) == 0 || p.abandoned[len(p.abandoned)-1].id != a.id {
		return
	}
	last := &p.abandoned[len(p.abandoned)-1]
	for _, id := range a.roster {
		c, shown := p.causeOf(id, a.id, a.roster)
		if shown && !slices.ContainsFunc(last.complaints, func(d complaint) bool { return d.kind == c.kind && compareEnds(c, d) == 0 }) &&
			len(last.complaints) < 2*len(a.roster) {
			last.complaints, p.reviewed = append(last.complaints, c), false
		}
		if shown && c.kind == kindInquiry {
			p.showHeaders()
		}
	}
	p.pursueInquiry(last, now)
	if p.reviewed {
		return
	}
	p.reviewed = true
	for _, id := range p.eligible() {
		if breaks := p.breaksWith(id); breaks > linkAllowance && p.spare() >= 2 && !p.findings.excludes(p.self) {
			p.dispute(id, fmt.Sprintf("broke off %d attempts", breaks))
		}
	}
	p.shunTheUsualCause()
}

func (p *party) showHeaders() {
	if p.own.left.headers == nil {
		p.own.left.headers = p.attempt.session.Headers(maxHeaders(p.opts.Ceremony.Bits, p.size))
	}
}

// pursueInquiry disputes the member whose transcript differed from ours, unless its
// headers show that someone told it other things.
func (p *party) pursueInquiry(last *abandoned, now time.Time) {
	with := p.inquiry.with
	if with == "" {
		return
	}
	o := p.others[with]
	switch answered := o != nil && o.status.left.attempt == last.id && len(o.status.left.headers) > 0; {
	case p.attempt.exposed:
	case !answered && now.Before(p.inquiry.until):
		return
	case answered || p.spare() < 2:
		p.dispute(with, "reports another transcript, and shows no broadcast that explains it")
	default: // it may have crashed
		last.complaints, p.reviewed = append(last.complaints, p.complain(kindBreak, last.id, with, "does not answer")), false
	}
	p.inquiry = inquiry{}
}

// breaksWith counts the attempts that broke between id and us.
func (p *party) breaksWith(id peer.ID) (n int) {
	for _, a := range p.abandoned {
		if id != p.self && slices.ContainsFunc(a.complaints, func(c complaint) bool { return c.kind == kindBreak && c.touches(id) && c.touches(p.self) }) {
			n++
		}
	}
	return n
}

// shunTheUsualCause stops a party that breaks off attempts with each member in turn.
// An attempt counts against the ends of its first complaint alone, so cheaters have
// no more honest parties shunned than they are themselves.
func (p *party) shunTheUsualCause() {
	counts := map[peer.ID]int{}
	var usual []peer.ID
	for _, a := range p.abandoned {
		if slices.ContainsFunc(a.complaints, func(c complaint) bool { return p.findings.excludes(c.by) || p.findings.excludes(c.against) }) {
			continue
		}
		c := slices.MinFunc(a.complaints, compareEnds)
		for _, id := range slices.Compact([]peer.ID{c.against, c.by}) {
			if counts[id]++; counts[id] == partyAllowance+1 {
				usual = append(usual, id)
			}
		}
	}
	for _, id := range usual {
		p.shun(id, fmt.Sprintf("%d attempts broke off at it", counts[id]))
	}
}
