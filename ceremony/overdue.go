package ceremony

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

// overdue returns an error if we have waited for the whole timeout.
func (p *party) overdue(now time.Time) error {
	present, absent := p.attendance()
	if p.expected() == nil {
		return p.overdueInOpen(present, now)
	}
	lost, busy := slices.DeleteFunc(slices.Clone(absent), func(id peer.ID) bool { return !p.expired(p.awayFor(id, now)) }), 0
	if !p.enough(without(p.eligible(), lost)) {
		// Leave out those who have only just given up, for the same reason as we.
		return p.missing(slices.DeleteFunc(absent, func(id peer.ID) bool { return p.awayFor(id, now) < p.timeout/2 }))
	}
	for _, id := range present {
		if p.statusOf(id).state != stateWaiting {
			busy++
		}
	}
	short, err := p.awaitDealers(now)
	if err != nil {
		return err
	}
	if short || !p.enough(present) || busy >= p.minimum {
		p.quorumSince = now
	}
	waited := now.Sub(p.quorumSince)
	if p.spare() > 0 {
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
	return &Error{Kind: ErrMissing, Detail: detail + p.likelyCauses(p.unmet())}
}

func (p *party) missing(ids []peer.ID) error {
	detail := fmt.Sprintf("waited %s for %s", p.timeout, p.names(ids))
	if objectors := p.objectors(ids); len(objectors) > 0 {
		detail += "; " + p.objections(objectors)
	}
	return &Error{Kind: ErrMissing, Peers: p.peers(ids), Detail: detail + p.likelyCauses(ids)}
}

func (p *party) noAgreement(present []peer.ID) error {
	detail := fmt.Sprintf("%s are here but agreed on no roster in %s", p.names(present), p.timeout)
	if dissenters := p.dissenters(p.roster); len(dissenters) > 0 {
		detail += ", " + p.names(dissenters) + " not with this node's"
	}
	return &Error{Kind: ErrStalled, Detail: detail + "; check that each can reach every other"}
}
