package ceremony

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/mpc"
)

// watch is the step of a running party.
func (p *party) watch(ctx context.Context, now time.Time) error {
	a := p.attempt
	dissenters := p.dissenters(p.roster)
	for _, id := range without(p.roster, dissenters) {
		a.joined[id] = a.joined[id] || p.statusOf(id).state != stateWaiting
	}
	if a.halted.IsZero() && (a.outcome != nil && a.outcome.err != nil || a.outcome == nil && p.session.Err() != nil) {
		a.halted = now
		if err := p.judge(ctx); err != nil || p.own.state != stateRunning {
			return err
		}
	}
	if cause, found := p.findingWithin(); found {
		return p.leave(cause)
	}
	switch {
	case p.rumour != nil:
		return p.aborted()
	case len(dissenters) > 0:
		return p.leave(p.desertion(dissenters))
	case !a.halted.IsZero():
		return p.awaitExplanation(now)
	case a.outcome != nil:
		return p.sign(ctx, a.outcome.result)
	}
	return p.watchStall(now)
}

// findingWithin returns a cause to leave, if a finding is about members alone. A
// dispute with an outsider is none, or one cheater could end an attempt with each.
func (p *party) findingWithin() (complaint, bool) {
	if i := slices.IndexFunc(p.roster, p.isConvicted); i >= 0 {
		return p.complain(kindDoubt, p.own.attempt, p.roster[i], "is guilty"), true
	}
	if i := slices.IndexFunc(p.findings.disputes, func(d complaint) bool { return d.within(p.roster) }); i >= 0 {
		return p.findings.disputes[i], true
	}
	return complaint{}, false
}

// judge acts on an error of the run or its session, if that shows whose fault it is.
func (p *party) judge(ctx context.Context) error {
	a := p.attempt
	if a.stop(); ctx.Err() != nil {
		return ctx.Err()
	}
	runErr := a.outcome.err
	if guilt, ok := errors.AsType[*mpc.GuiltError](runErr); ok {
		p.accuseOf(guilt)
	}
	if p.expose(); slices.ContainsFunc(p.roster, p.isConvicted) {
		return nil
	}
	broken, isBroken := errors.AsType[*link.PeerError](p.session.Err())
	fault, isFault := errors.AsType[*mpc.FaultError](runErr)
	accounts, inDispute := errors.AsType[*mpc.DisputeError](runErr)
	diverged, hasDiverged := errors.AsType[*mpc.DivergedError](runErr)
	switch {
	case isBroken && broken.Proven:
		return p.leave(p.witness(broken.Peer, broken.Err.Error()))
	case isFault && fault.Party != mpc.Unknown:
		return p.leave(p.witness(p.roster[fault.Party], fault.Reason))
	case inDispute:
		a.rivals = []peer.ID{p.roster[accounts.Parties[0]], p.roster[accounts.Parties[1]]}
	case isFault:
		return &Error{Kind: ErrFault, Detail: "it cannot be known which: " + textfile.Printable(fault.Reason)}
	case hasDiverged:
		p.inquiry.with = p.roster[diverged.Party]
		return p.leave(p.complain(kindInquiry, a.id, p.inquiry.with, "reports another transcript"))
	case errors.Is(runErr, mpc.ErrStartOver):
		return p.leave(p.complain(kindDoubt, a.id, p.self, "found that "+runErr.Error()))
	case !isBroken:
		return fmt.Errorf("running the protocol: %w", runErr)
	}
	return nil
}

// witness disputes a member whose own message has shown us its fault.
func (p *party) witness(id peer.ID, what string) complaint {
	c := p.dispute(id, what)
	p.witnessed = append(p.witnessed, c)
	return c
}

const silentRival = "gave an account that differs from another, and has signed no dispute"

// rivalsLimit lets one of them first dispute whoever keeps an account from it.
func (p *party) rivalsLimit() time.Duration { return min(p.deadline()*3/2, p.timeout) }

// awaitExplanation gives others the time to show why our run has ended: two members
// whose accounts differ, to sign their dispute; one whose stream broke, its departure.
func (p *party) awaitExplanation(now time.Time) error {
	a, waited := p.attempt, now.Sub(p.attempt.halted)
	if a.rivals != nil {
		if waited < p.rivalsLimit() {
			return nil
		}
		if p.spare() < 1 {
			return &Error{Kind: ErrFault, Detail: "it cannot be known which: the accounts of " + p.names(a.rivals) + " differ, and neither signs a dispute"}
		}
		return p.leave(p.complain(kindInquiry, a.id, a.rivals[0], silentRival))
	}
	if p.spare() > 0 && waited < p.silence()/30 {
		return nil
	}
	broken, _ := errors.AsType[*link.PeerError](p.session.Err())
	log.Debugw("a stream failed", "peer", broken.Peer, "error", broken.Err)
	switch {
	case errors.Is(broken.Err, network.ErrResourceLimitExceeded):
		return p.leave(p.complain(kindDoubt, a.id, p.self, "is short of streams or memory"))
	case a.joined[broken.Peer]:
		return p.leave(p.complain(kindBreak, a.id, broken.Peer, "has a broken stream"))
	}
	return p.leave(p.complain(kindDoubt, a.id, broken.Peer, "has a broken stream"))
}
