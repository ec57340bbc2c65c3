package ceremony

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/ceremony/internal/wire"
)

// Some ways to hold a ceremony up leave no party sure enough to sign a dispute: never
// agreeing to an attempt, changing one's mind, claiming to wait. A party then shuns
// the suspect, which is to say that it does not see it. That accuses nobody, and is
// taken back if it leaves no roster.

// gathering is what a waiting party has seen of the others since it began to wait.
type gathering struct {
	changes  map[peer.ID]int
	proposal dissent
	hopeless time.Time // since when there has been no roster
}

// dissent is how long our proposal has been held up. It adds up, so that two
// cheaters gain nothing by taking turns.
type dissent struct {
	since, looked time.Time
	begun         time.Duration // since others have started it
	by            map[peer.ID]time.Duration
}

func (g *gathering) noteChange(id peer.ID, weight int) {
	if g.changes != nil {
		g.changes[id] += weight
	}
}

// An honest party's stance changes as the others come and go, so their number sets
// the limit. The fifth lost connection reaches it too.
func (v *view) changeLimit() int { return 4 * v.dropWeight() }
func (v *view) dropWeight() int  { return v.size + 4 }

func (p *party) shun(id peer.ID, why string) {
	if id == p.self || p.spare() < 1 || slices.Contains(p.shunned, id) || !slices.Contains(p.eligible(), id) {
		return
	}
	p.shunned = append(p.shunned, id)
	p.report("avoiding " + p.name(id) + ": " + why)
}

// avoided returns as many of the shunned as the present parties can do without.
func (v *view) avoided(present []peer.ID) (ids []peer.ID) {
	for _, id := range v.shunned {
		if rest := without(present, []peer.ID{id}); len(rest) < len(present) && v.enough(rest) {
			ids, present = append(ids, id), rest
		}
	}
	return ids
}

// watchGathering shuns whoever keeps an attempt from starting. It reports whether
// one that others have begun has waited long enough for its last members.
func (p *party) watchGathering(hasRoster bool, now time.Time) (overdue bool) {
	g, impatient := &p.gathering, len(p.own.stance.sees) > 0
	for id, changes := range g.changes {
		if changes > p.changeLimit() {
			p.shun(id, "it keeps coming and going, or changing its mind")
		}
	}
	if hasRoster {
		g.hopeless = now
	} else if min(now.Sub(g.hopeless), now.Sub(p.majority)) >= 3*p.silence() {
		p.relent()
		g.hopeless, g.changes = now, map[peer.ID]int{}
	}
	if impatient && now.Sub(p.impatient) >= p.silence()/6 {
		p.relayStances(p.expected(), now)
	} else if p.session != nil && now.Sub(g.proposal.since) >= p.silence()/3 && p.hasRivalProposal() {
		p.relayStances(p.roster, now)
	}
	return p.session != nil && p.watchDissent(impatient, now)
}

// hasRivalProposal reports whether a member proposes another attempt. One that proposes
// none is still gathering, and n stances from each of n parties would only slow it.
func (p *party) hasRivalProposal() bool {
	return slices.ContainsFunc(p.dissenters(p.roster), func(id peer.ID) bool {
		s := p.statusOf(id)
		return s != nil && s.attempt != (link.AttemptID{})
	})
}

func (p *party) watchDissent(impatient bool, now time.Time) (overdue bool) {
	d := &p.gathering.proposal
	passed, begun := min(now.Sub(d.looked), 4*p.tick()), p.begun(p.roster)
	if d.looked = now; begun {
		d.begun += passed
	} else if !impatient {
		return false
	}
	if d.by == nil {
		d.by = map[peer.ID]time.Duration{}
	}
	var late []peer.ID
	for _, id := range p.dissenters(p.roster) {
		if d.by[id] += passed; d.by[id] >= p.silence() {
			late = append(late, id)
		}
	}
	if overdue = begun && d.begun >= p.silence(); late == nil && !overdue {
		return false
	}
	if p.overloaded() {
		d.begun, d.by = 0, nil
		return false
	}
	for _, id := range late {
		p.shun(id, "it does not agree to an attempt")
		delete(d.by, id)
	}
	return overdue
}

// relent takes back those whom most parties see, as a cheater may have had each of us
// shun another. If there are none, it takes back all.
func (v *view) relent() {
	present, _ := v.attendance()
	kept := slices.DeleteFunc(slices.Clone(v.shunned), func(id peer.ID) bool {
		place := byte(slices.Index(v.expected(), id))
		seeing := slices.DeleteFunc(slices.Clone(present), func(other peer.ID) bool { return !slices.Contains(v.stanceOf(other).sees, place) })
		return 2*len(seeing) > len(present)
	})
	if len(kept) == len(v.shunned) {
		kept = nil
	}
	v.shunned = kept
}

// overloaded reports whether a delay may be this machine's own doing.
func (v *view) overloaded() bool { return wire.SchedulingLag() > v.silence()/100 }
