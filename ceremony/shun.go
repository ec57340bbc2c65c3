package ceremony

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

// Some ways to hold a ceremony up leave no party sure enough to sign a dispute: never
// agreeing to an attempt, changing one's mind, claiming to wait. A party then shuns
// the suspect, which is to say that it does not see it. That accuses nobody, and is
// taken back if it leaves no roster.

// gathering is what a waiting party has seen of the others since it began to wait.
type gathering struct {
	changes    map[peer.ID]int
	dissenting map[peer.ID]time.Time // since when, from our proposal
	proposed   time.Time
	hopeless   time.Time // since when there has been no roster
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
		p.shunned, g.changes = nil, map[peer.ID]int{}
	}
	if impatient && now.Sub(p.impatient) >= p.silence()/6 {
		p.relayStances(p.expected(), now)
	} else if p.session != nil && now.Sub(g.proposed) >= p.silence()/3 {
		p.relayStances(p.roster, now)
	}
	before := g.dissenting
	if g.dissenting = nil; p.session == nil || !impatient && !p.begun(p.roster) {
		return false
	}
	g.dissenting = map[peer.ID]time.Time{}
	var late []peer.ID
	for _, id := range p.dissenters(p.roster) {
		if g.dissenting[id] = now; !before[id].IsZero() && !before[id].Before(g.proposed) {
			g.dissenting[id] = before[id]
		}
		if now.Sub(g.dissenting[id]) >= p.silence() {
			late = append(late, id)
		}
	}
	if len(late) == 0 {
		return false
	}
	if g.dissenting = nil; p.overloaded() {
		return false
	}
	for _, id := range late {
		p.shun(id, "it does not agree to an attempt")
	}
	return p.begun(p.roster)
}

// overloaded reports whether a delay may be this machine's own doing.
func (v *view) overloaded() bool { return wire.SchedulingLag() > v.silence()/100 }
