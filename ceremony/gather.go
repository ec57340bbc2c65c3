package ceremony

import (
	"context"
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
	if err := p.obstacle(now); err != nil {
		return err
	}
	if p.rumour != nil {
		return nil // about to end; start nothing
	}
	p.noticeLostBootstrap(now)
	p.own.sees = p.sees(now)
	if !p.begun(p.roster) {
		roster := p.chooseRoster(now)
		if err := p.prepare(p.propose(roster), roster); err != nil {
			return err
		}
	}
	if p.session != nil && len(p.dissenters(p.roster)) == 0 {
		p.start(ctx)
		return nil
	}
	return p.overdue(now)
}

// noticeLostBootstrap says once why nobody may come, well before the timeout.
func (p *party) noticeLostBootstrap(now time.Time) {
	nodes := p.opts.Ceremony.Bootstrap
	if p.bootstrapNoticed || len(nodes) == 0 || now.Sub(p.since) < p.silence()/3 {
		return
	}
	connected := func(node peer.AddrInfo) bool { return len(p.opts.Host.Network().ConnsToPeer(node.ID)) > 0 }
	if !slices.ContainsFunc(nodes, connected) {
		p.bootstrapNoticed = true
		p.report("no bootstrap node can be reached; still trying")
	}
}

// prepare makes id, which may be zero, our proposal.
func (p *party) prepare(id link.AttemptID, roster []peer.ID) error {
	if id == p.own.attempt {
		return nil
	}
	if p.session != nil {
		p.session.Close()
	}
	p.own.attempt, p.roster, p.session = link.AttemptID{}, nil, nil
	if id == (link.AttemptID{}) {
		return nil
	}
	session, err := p.transport.Prepare(id, roster)
	if err == nil {
		p.own.attempt, p.roster, p.session = id, roster, session
	}
	return err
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
	objectors := p.objectors(p.expected())
	if len(objectors) > 0 && len(p.expected())-len(objectors) < p.minimum {
		kind := p.others[objectors[0]].objection.kind
		return &Error{Kind: kind, Peers: p.peers(objectors), Detail: p.objections(objectors)}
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

// overdue returns an error if we have waited for the whole timeout.
func (p *party) overdue(now time.Time) error {
	present, absent := p.attendance()
	if p.expected() == nil {
		return p.overdueInOpen(present, now)
	}
	lost, busy := 0, 0
	for _, id := range absent {
		if p.expired(p.awayFor(id, now)) {
			lost++
		}
	}
	if len(p.expected())-lost < p.minimum {
		// Leave out those who have only just given up, for the same reason as we.
		return p.missing(slices.DeleteFunc(absent, func(id peer.ID) bool { return p.awayFor(id, now) < p.timeout/2 }))
	}
	for _, id := range present {
		if p.statusOf(id).state != stateWaiting {
			busy++
		}
	}
	if len(present) < p.minimum || busy >= p.minimum {
		p.quorumSince = now
	}
	waited := now.Sub(p.quorumSince)
	if p.minimum < len(p.expected()) {
		waited -= p.patience
	}
	if waited < p.timeout {
		return nil
	}
	return p.noAgreement(present)
}

func (p *party) overdueInOpen(present []peer.ID, now time.Time) error {
	if len(present) < p.minimum && p.opts.WaitForever {
		p.quorumSince = now
	}
	switch {
	case len(present) >= p.minimum && now.Sub(p.quorumSince) >= p.timeout+2*stillness:
		return p.noAgreement(present)
	case len(present) >= p.minimum || !p.expired(now.Sub(p.since)):
		return nil
	}
	detail := fmt.Sprintf("only %d of %d came within %s", len(present), p.size, p.timeout)
	if objectors := p.objectors(slices.Sorted(maps.Keys(p.others))); len(objectors) > 0 {
		detail += "; " + p.objections(objectors)
	}
	return &Error{Kind: ErrMissing, Detail: detail}
}

func (p *party) missing(ids []peer.ID) error {
	detail := fmt.Sprintf("waited %s for %s", p.timeout, p.names(ids))
	if objectors := p.objectors(ids); len(objectors) > 0 {
		detail += "; " + p.objections(objectors)
	}
	return &Error{Kind: ErrMissing, Peers: p.peers(ids), Detail: detail}
}

func (p *party) noAgreement(present []peer.ID) error {
	return &Error{Kind: ErrStalled, Detail: fmt.Sprintf(
		"%s are here but agreed on no roster in %s; check that each can reach every other", p.names(present), p.timeout)}
}

func (v *view) objectors(among []peer.ID) []peer.ID {
	return slices.DeleteFunc(slices.Clone(among), func(id peer.ID) bool {
		return v.others[id] == nil || v.others[id].objection.kind == nil
	})
}

func (p *party) objections(objectors []peer.ID) string {
	var lines []string
	for _, id := range objectors[:min(len(objectors), 3)] {
		lines = append(lines, p.name(id)+" "+p.others[id].objection.what)
	}
	if more := len(objectors) - len(lines); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(lines, "; ")
}
