package ceremony

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
)

// gather is the step of a waiting party: it proposes what its view implies, and
// starts when all members propose the same.
func (p *party) gather(ctx context.Context, now time.Time) error {
	if p.review(now); p.inquiry.isOpen() {
		return p.prepare(nil, now) // it may yet prove more than we know
	}
	if err := p.obstacle(now); err != nil {
		return err
	}
	if p.rumour != nil {
		return nil // about to end; start nothing
	}
	p.noticeLostBootstrap(now)
	p.noticeAbsences(now)
	p.own.stance.sees = p.sees(now)
	roster := p.chooseRoster(now)
	hasRoster := roster != nil
	if !p.begun(p.roster) {
		if !slices.Contains(roster, p.self) || now.Before(p.backoff.until) || !p.journal.isFree() {
			roster = nil
		}
		if err := p.prepare(p.cast(roster), now); err != nil {
			return err
		}
	}
	if p.session != nil && len(p.dissenters(p.roster)) == 0 || p.watchGathering(hasRoster, now) {
		p.start(ctx)
		return nil
	}
	return p.overdue(now)
}

// prepare makes our proposal the attempt that roster, which may be nil, can start.
func (p *party) prepare(roster []peer.ID, now time.Time) error {
	proposal := p.propose(roster)
	id := idOf(proposal)
	if id == p.own.attempt {
		return nil
	}
	if p.noteWithdrawal(); p.session != nil {
		p.session.Close()
	}
	p.own.attempt, p.proposal, p.roster, p.session, p.gathering.proposal = link.AttemptID{}, nil, nil, nil, dissent{since: now, looked: now}
	if proposal == nil {
		return nil
	}
	session, err := p.transport.Prepare(id, roster)
	if err != nil {
		return err
	}
	p.own.attempt, p.proposal, p.roster, p.session = id, proposal, roster, session
	if p.resharing != nil {
		p.terms = p.reshareTerms()
	}
	return nil
}

func (p *party) pin(roster []peer.ID) {
	if p.listed == nil && p.own.pinned == nil {
		p.own.pinned = roster
		p.lobby.Keep(roster)
	}
}

// obstacle returns what makes it pointless to wait any longer.
func (p *party) obstacle(now time.Time) error {
	if err := p.duplicate(); err != nil {
		return err
	}
	if roster := p.pinnedElsewhere(); slices.Contains(roster, p.self) {
		p.pin(roster)
	} else if roster != nil {
		return &Error{Kind: ErrFull, Detail: "it began with " + p.names(roster)}
	}
	if !p.journal.isFree() && now.Sub(p.since) >= p.timeout {
		return &Error{Kind: ErrStalled, Detail: "this node has signed too many drafts, or one that nobody has disowned, and may sign no other"}
	}
	if err := p.verdict(); err != nil {
		return err
	}
	objectors := p.objectors(p.eligible())
	if len(objectors) > 0 && !p.enough(without(p.eligible(), objectors)) {
		kind := p.others[objectors[0]].objection.kind
		return &Error{Kind: kind, Peers: p.peers(objectors), Detail: p.objections(objectors)}
	}
	if rivals := p.outnumberedBy(now); rivals != nil {
		return &Error{Kind: ErrMismatch, Peers: p.peers(rivals), Detail: p.objections(rivals)}
	}
	// Before the first attempt, we may be about to see the cause for ourselves.
	if p.rumour != nil && (p.attempt != nil || now.Sub(p.rumour.heard) >= rumourDelay) {
		return p.aborted()
	}
	return nil
}

func (p *party) duplicate() error {
	if p.twinned == "" || p.attempt != nil {
		return nil
	}
	return &Error{
		Kind: ErrDuplicate, Peers: p.peers([]peer.ID{p.self}),
		Detail: p.name(p.twinned) + " hears another process with this node's key; stop one of them",
	}
}

// outnumberedBy returns the peers for whose sake we leave an open ceremony: all that
// we expect have come, and at least as many agree on other settings as on ours. A
// larger group stays, for the rest to come back with its settings.
func (p *party) outnumberedBy(now time.Time) []peer.ID {
	present, _ := p.attendance()
	var rivals []peer.ID
	came, groups := len(present), map[string][]peer.ID{}
	for _, id := range slices.Sorted(maps.Keys(p.others)) {
		if o := p.others[id].objection; errors.Is(o.kind, ErrMismatch) {
			came, groups[o.what] = came+1, append(groups[o.what], id)
			if len(groups[o.what]) > len(rivals) {
				rivals = groups[o.what]
			}
		}
	}
	if p.expected() != nil || p.opts.WaitForever || len(present) >= p.minimum || came < p.size || len(rivals) < len(present) {
		p.hopeful = now
	}
	if now.Sub(p.hopeful) < meetingLimit {
		return nil
	}
	return rivals
}

func (v *view) objectors(among []peer.ID) []peer.ID {
	return slices.DeleteFunc(slices.Clone(among), func(id peer.ID) bool {
		return v.others[id] == nil || v.others[id].objection.kind == nil
	})
}

func (p *party) objections(objectors []peer.ID) string {
	var lines []string
	for _, id := range objectors {
		lines = append(lines, p.name(id)+" "+p.others[id].objection.what)
	}
	return summary(lines)
}

// summary joins the first few of lines.
func summary(lines []string) string {
	const most = 3
	if len(lines) > most {
		lines = append(lines[:most:most], fmt.Sprintf("and %d more", len(lines)-most))
	}
	return strings.Join(lines, "; ")
}
