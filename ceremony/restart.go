package ceremony

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
)

// When does a party start again? When its attempt can no longer be completed: a
// member is gone, has left it or has broken the protocol, a stream has failed, or the
// protocol asks for it. A party that has signed starts again only on a member's
// word; see disown.go.

const (
	// maxRestarts bounds the searches that a party can discard by leaving them.
	// An attempt that breaks in the setup has drawn no candidate and shown nothing
	// of one, and does not count.
	maxRestarts = 32

	firstPause   = 100 * time.Millisecond
	longestPause = 5 * time.Second
)

// backoff spaces out attempts that break as soon as they begin, as they do
// while a host is short of streams. A party that pauses proposes nothing.
type backoff struct {
	searches int           // abandoned, in all
	next     time.Duration // the pause after the next attempt that breaks early
	paused   time.Duration // since a candidate was last tried
	spent    time.Duration // in attempts, since then
	until    time.Time
}

// note takes in an abandoned attempt, which is nil if an earlier process ran it.
func (b *backoff) note(a *attempt, first, longest time.Duration, now time.Time) {
	if a == nil || a.searched {
		b.searches++
	}
	if a == nil || a.progress.Candidates > 0 {
		b.next, b.paused, b.spent = 0, 0, 0
	} else {
		b.spent += now.Sub(a.began)
	}
	b.until, b.paused = now.Add(b.next), b.paused+b.next
	b.next = min(max(2*b.next, first), longest)
}

// leave gives the attempt up for good, and goes back to waiting. The streams stay
// open until the next, so that the members see our status before they see them break.
func (p *party) leave(cause complaint) error {
	p.attempt.stop()
	p.shunSuspects()
	p.own.left = departure{attempt: p.own.attempt, cause: cause}
	p.abandoned, p.reviewed = append(p.abandoned, abandoned{p.own.attempt, []complaint{cause}}), false
	if cause.kind == kindInquiry {
		p.joinInquiry()
	}
	p.own.attempt, p.roster, p.session = link.AttemptID{}, nil, nil
	p.own.stance.Ticket, p.own.signatures, p.draft = newNonce(), nil, nil
	p.phase, p.result = PhaseGathering, Result{Restarts: p.result.Restarts + 1}
	p.enter(stateWaiting)
	if err := p.verdict(); err != nil && !p.inquiry.isOpen() {
		return err
	}
	first, spare := firstPause, max(0, len(p.expected())-p.minimum)
	if spare > 0 { // a short outage must not use up the allowance
		first = longestPause
	}
	p.backoff.note(p.attempt, first, min(longestPause, p.timeout/10), p.since)
	b, most := &p.backoff, maxRestarts+(partyAllowance+2)*spare
	if b.searches > most || b.paused >= p.timeout || p.result.Restarts > most && b.paused+b.spent >= p.timeout {
		return p.tooManyRestarts(cause)
	}
	p.report("starting again: " + p.quote(cause))
	return nil
}

// shunSuspects acts on a standstill that was about to end, whoever has ended it first.
func (p *party) shunSuspects() {
	a := p.attempt
	if p.own.state != stateRunning {
		return
	}
	if _, explained := p.findingWithin(); explained {
		return
	}
	if a.rivals != nil && time.Since(a.halted) >= p.rivalsLimit()*3/4 {
		for _, id := range a.rivals {
			p.shun(id, "it "+silentRival)
		}
	}
	if a.still.quiet >= p.stallLimit()*3/4 {
		for _, id := range a.still.suspects() {
			p.shun(id, "the attempt stood still at it")
		}
	}
}

// tooManyRestarts signs a dispute over the link that broke most often, if one stands out.
func (p *party) tooManyRestarts(last complaint) error {
	if others := without(p.answerable(), []peer.ID{p.self}); len(others) > 0 {
		worst := slices.MaxFunc(others, func(a, b peer.ID) int { return cmp.Compare(p.breaksWith(a), p.breaksWith(b)) })
		if breaks := p.breaksWith(worst); breaks > linkAllowance {
			p.dispute(worst, fmt.Sprintf("broke off %d attempts", breaks))
		}
	}
	return &Error{Kind: ErrStalled, Detail: fmt.Sprintf("%d attempts broke off; in the last, %s", p.result.Restarts, p.quote(last))}
}
