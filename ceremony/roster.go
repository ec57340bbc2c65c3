package ceremony

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

// stillness is how long the first comers of an open ceremony must stay the same
// before they are proposed, so that discovery can catch up.
const stillness = time.Second

// sees returns the places of the parties that we would go on with, once we are ready
// to go on without the rest, and nil before. Until then it is not announced, which
// spares n parties from telling each other of each of n arrivals.
func (v *view) sees(now time.Time) (places []byte) {
	present, absent := v.attendance()
	avoided := v.avoided(present)
	if !v.isImpatient(present, absent, len(avoided) > 0, now) {
		v.impatient = now
		return nil
	}
	for place, id := range v.expected() {
		if v.statusOf(id) != nil && !slices.Contains(avoided, id) {
			places = append(places, byte(place))
		}
	}
	return places
}

func (v *view) isImpatient(present, absent []peer.ID, avoiding bool, now time.Time) bool {
	ready := slices.DeleteFunc(slices.Clone(present), func(id peer.ID) bool { return id == v.self || len(v.stanceOf(id).sees) == 0 })
	switch waited := now.Sub(v.since); {
	case v.spare() < 1:
		return false
	case len(ready) >= v.minimum, waited >= 2*v.patience: // one who keeps coming and going is never away for long
		return true
	case len(absent) == 0:
		return avoiding || waited >= v.patience
	}
	return !slices.ContainsFunc(absent, func(id peer.ID) bool { return v.awayFor(id, now) < v.patience })
}

// chooseRoster returns the roster that this party would start with now, or nil.
// Parties that are busy or still patient count for a while, as they are about to
// see what we have seen.
func (v *view) chooseRoster(now time.Time) []peer.ID {
	present, absent := v.attendance()
	if v.expected() == nil {
		return v.chooseFirstComers(present, now)
	}
	sees, ready, hoping := map[int][]byte{}, 0, false
	for place, id := range v.expected() {
		if s := v.stanceOf(id); s != nil && len(s.sees) > 0 && !v.findings.excludes(id) {
			if sees[place] = s.sees; v.statusOf(id) != nil {
				ready++
			}
		} else if slices.Contains(present, id) {
			hoping = true
		}
	}
	if ready < v.minimum || v.majority.IsZero() {
		v.majority = now
	}
	if hoping && now.Sub(v.majority) < v.silence() {
		if len(absent) > 0 || len(v.avoided(present)) > 0 {
			return nil
		}
		return present
	}
	var roster []peer.ID
	for _, place := range v.lastClique.of(sees, v.minimum) {
		roster = append(roster, v.expected()[place])
	}
	return roster
}

// memo spares a search for the clique at every tick.
type memo struct {
	sees   map[int][]byte
	clique []int
}

func (m *memo) of(sees map[int][]byte, minimum int) []int {
	if !maps.EqualFunc(sees, m.sees, bytes.Equal) {
		m.sees, m.clique = sees, largestClique(sees, minimum)
	}
	return m.clique
}

func (v *view) sortByArrival(present []peer.ID) {
	arrival := func(id peer.ID) uint64 {
		if id == v.self {
			return v.hello.arrival
		}
		return v.others[id].hello.arrival
	}
	slices.SortStableFunc(present, func(a, b peer.ID) int { return cmp.Compare(arrival(a), arrival(b)) })
}

func (v *view) chooseFirstComers(present []peer.ID, now time.Time) []peer.ID {
	v.sortByArrival(present)
	first := present[:min(len(present), v.size)]
	slices.Sort(first)
	if !slices.Equal(first, v.firstComers) {
		v.firstComers, v.stillSince = first, now
	}
	enough := len(first) == v.size || len(first) >= v.minimum && now.Sub(v.since) >= v.patience
	if !enough || now.Sub(v.stillSince) < stillness {
		return nil
	}
	return first
}
