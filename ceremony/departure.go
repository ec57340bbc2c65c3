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

// takeDeparture reports whether the one in a peer's status is sound.
func (p *party) takeDeparture(o, last *other) bool {
	d := &o.status.left
	if d.attempt == (link.AttemptID{}) {
		return true
	}
	checked := last.status.left.attempt == d.attempt && d.cause.equals(last.status.left.cause)
	if !checked && !d.cause.verifies(p.hello.ceremony) {
		return false
	}
	if p.attempt != nil && d.attempt == p.attempt.id && !bytes.Equal(d.headers, last.status.left.headers) {
		p.attempt.session.Examine(d.headers)
	}
	p.noteFalseStart(d)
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
		case p.statusOf(id).attempt == p.own.attempt: // another has passed its word on
		case p.own.state == stateSigned:
			return p.complain(kindBreak, p.own.attempt, id, "will not sign")
		case p.attempt.joined[id]:
			return p.complain(kindBreak, p.own.attempt, id, "has left the attempt")
		}
	}
	if len(followed) > 0 {
		return followed[0]
	}
	// It may have changed its proposal just as we started, or its status may be late.
	return p.complain(kindDoubt, p.own.attempt, members[0], "is not with the attempt")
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
			p.joinInquiry()
		}
	}
	p.pursueInquiry(last, now)
	if p.reviewed {
		return
	}
	p.reviewed = true
	for _, id := range p.eligible() {
		if breaks := p.breaksWith(id); breaks > linkAllowance && !p.findings.excludes(p.self) && p.enough(without(p.eligible(), []peer.ID{p.self, id})) {
			p.dispute(id, fmt.Sprintf("broke off %d attempts", breaks))
		}
	}
	p.shunTheUsualCause()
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
	slices.SortStableFunc(usual, func(a, b peer.ID) int { return counts[b] - counts[a] })
	for _, id := range usual {
		p.shun(id, fmt.Sprintf("%d attempts broke off at it", counts[id]))
	}
}
