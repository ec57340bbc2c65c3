package ceremony

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/mpc"
)

// When does a party start again? When its attempt can no longer be completed,
// and nobody has been seen to break the protocol: a member is gone or has left
// the attempt, a stream has failed, or the protocol asks for it. A party that
// has signed starts again only on a member's word; see collect.go.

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
	until    time.Time
}

// note takes in an abandoned attempt, which is nil if an earlier process ran it.
func (b *backoff) note(a *attempt, longest time.Duration, now time.Time) {
	if a == nil || a.searched {
		b.searches++
	}
	if a == nil || a.progress.Candidates > 0 {
		b.next, b.paused = 0, 0
	}
	b.until, b.paused = now.Add(b.next), b.paused+b.next
	b.next = min(max(2*b.next, firstPause), longest)
}

// watch is the step of a running party.
func (p *party) watch(ctx context.Context, now time.Time) error {
	a := p.attempt
	dissenters := p.dissenters(p.roster)
	_, equivocated := p.session.Equivocator()
	switch {
	case p.rumour != nil && !equivocated:
		return p.aborted()
	case equivocated, a.outcome != nil && a.outcome.err != nil, p.session.Err() != nil && a.outcome == nil:
		return p.broke(ctx)
	case len(dissenters) > 0 && p.statusOf(dissenters[0]) == nil:
		return p.restart("lost " + p.name(dissenters[0]))
	case len(dissenters) > 0:
		return p.restart(p.name(dissenters[0]) + " has left the attempt")
	case a.outcome != nil:
		return p.sign(ctx, a.outcome.result)
	}
	if activity := p.session.Activity(); activity != a.activity {
		a.activity, a.lastMoved = activity, now
	}
	if now.Sub(a.lastMoved) >= p.timeout {
		return p.stalled(p.session.Awaited())
	}
	return nil
}

// broke decides what follows from an error of the run or its session.
func (p *party) broke(ctx context.Context) error {
	p.attempt.stop()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	runErr := p.attempt.outcome.err
	var fault *mpc.FaultError
	var broken *link.PeerError
	isBroken := errors.As(p.session.Err(), &broken)
	culprit, equivocated := p.session.Equivocator()
	switch {
	case equivocated:
		return inquiry{p.equivocation(culprit)} // so that the others get the proof
	case isBroken && broken.Proven:
		return p.fault(broken.Peer, broken.Err.Error())
	case errors.As(runErr, &fault) && fault.Party != mpc.Unknown:
		return p.fault(p.roster[fault.Party], fault.Reason)
	case fault != nil:
		return unknownFault(fault.Reason)
	case errors.Is(runErr, mpc.ErrDiverged):
		return inquiry{unknownFault(mpc.ErrDiverged.Error())}
	case errors.Is(runErr, mpc.ErrStartOver):
		return p.restart(runErr.Error())
	case isBroken:
		log.Debugw("a stream failed", "peer", broken.Peer, "error", broken.Err)
		if errors.Is(broken.Err, network.ErrResourceLimitExceeded) {
			return p.restart("this host is short of streams or memory")
		}
		return p.restart("a stream to " + p.name(broken.Peer) + " broke")
	default:
		return fmt.Errorf("running the protocol: %w", runErr)
	}
}

// restart leaves the attempt for good, and goes back to waiting.
func (p *party) restart(why string) error {
	p.attempt.stop()
	if err := p.prepare(link.AttemptID{}, nil); err != nil {
		return err
	}
	p.own.ticket, p.own.signatures, p.draft = newNonce(), nil, nil
	p.phase, p.result = PhaseGathering, Result{Restarts: p.result.Restarts + 1}
	p.enter(stateWaiting)
	why = textfile.Printable(why)
	p.backoff.note(p.attempt, min(longestPause, p.timeout/10), p.since)
	if p.backoff.searches > maxRestarts || p.backoff.paused >= p.timeout {
		return &Error{Kind: ErrStalled, Detail: fmt.Sprintf("%d attempts broke off; in the last, %s", p.result.Restarts, why)}
	}
	p.report("starting again: " + why)
	return nil
}
