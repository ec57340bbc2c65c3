package ceremony

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

// When two transcripts differ, one of the two parties lies, or a third has told them
// different things. So all show the signed headers of the last broadcasts that they
// received. Two that conflict convict their signer; if none do, the two are in dispute.

// inquiry is our wait for the members' headers. The zero value is none.
type inquiry struct {
	until time.Time
	with  peer.ID // whose transcript differed from ours, if any did
}

func (i inquiry) isOpen() bool { return !i.until.IsZero() }

// joinInquiry shows our headers of the attempt that we have left.
func (p *party) joinInquiry() {
	if a := p.attempt; a != nil && !a.inquired {
		a.inquired, p.inquiry.until = true, time.Now().Add(p.silence())
		p.own.left.headers = a.session.Headers(maxHeaders(p.opts.Ceremony.Bits, p.size))
	}
}

// pursueInquiry ends it once someone is convicted, or all have answered that will.
func (p *party) pursueInquiry(last *abandoned, now time.Time) {
	if !p.inquiry.isOpen() {
		return
	}
	a, with := p.attempt, p.inquiry.with
	answered := func(id peer.ID) bool {
		o := p.others[id]
		return id == p.self || o != nil && o.status.left.attempt == a.id && len(o.status.left.headers) > 0
	}
	explained := func() bool { return a.exposed || slices.ContainsFunc(a.roster, p.isConvicted) }
	if !explained() && now.Before(p.inquiry.until) &&
		slices.ContainsFunc(a.roster, func(id peer.ID) bool { return !answered(id) && (id == with || p.statusOf(id) != nil) }) {
		return
	}
	if p.inquiry = (inquiry{}); with == "" {
		return
	}
	if answered(with) { // once more, now that we have received all that we will
		a.session.Examine(p.others[with].status.left.headers)
		p.expose()
	}
	switch {
	case explained():
	case answered(with) || p.spare() < 2:
		p.dispute(with, "reports another transcript, and shows no broadcast that explains it")
	default: // it may have crashed
		last.complaints, p.reviewed = append(last.complaints, p.complain(kindBreak, a.id, with, "does not answer")), false
	}
}
