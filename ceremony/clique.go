package ceremony

import (
	"maps"
	"math/bits"
	"slices"
)

// cliqueSteps bounds the search, which can be exponential in the number of parties
// with broken links.
const cliqueSteps = 4096

// largestClique returns the most parties that all see each other, the earliest
// such set if there are several, or nil if that is fewer than minimum. sees maps
// each party's place to the places that it sees.
//
// If the steps run out, it returns the best so far. That lacks at most twice as many
// parties as it must, and is the same for all who have the same sees. Parties that
// cannot agree get the same by passing their stances on.
func largestClique(sees map[int][]byte, minimum int) []int {
	search := cliqueSearch{minimum: minimum, steps: cliqueSteps}
	places := slices.Sorted(maps.Keys(sees))
	var all placeSet
	var seen [maxParties]placeSet
	for _, a := range places {
		all.add(a)
		for _, b := range sees[a] {
			seen[a].add(int(b))
		}
	}
	for _, a := range places {
		for _, b := range places {
			if a != b && (!seen[a].has(b) || !seen[b].has(a)) {
				search.broken[a].add(b)
			}
		}
	}
	search.offer(search.withoutBothEnds(all))
	search.within(all)
	return search.best
}

type cliqueSearch struct {
	broken         [maxParties]placeSet
	minimum, steps int
	best           []int
}

// within tries doing without the party with the most broken links in set, and then
// without those that it cannot see.
func (s *cliqueSearch) within(set placeSet) {
	if set.size() < max(s.minimum, len(s.best)) || s.steps == 0 {
		return
	}
	s.steps--
	worst, most := 0, 0
	for _, a := range set.list() {
		if links := set.size() - set.minus(s.broken[a]).size(); links >= most {
			worst, most = a, links
		}
	}
	if most == 0 {
		s.offer(set)
		return
	}
	var alone placeSet
	alone.add(worst)
	s.within(set.minus(alone))
	if most > 1 { // else worst is the later end of a link that touches no other
		s.within(set.minus(s.broken[worst]))
	}
}

// withoutBothEnds drops both ends of broken links until none is left, and then
// takes back whom it can.
func (s *cliqueSearch) withoutBothEnds(all placeSet) placeSet {
	set := all
	for _, a := range all.list() {
		if others := set.minus(set.minus(s.broken[a])).list(); set.has(a) && len(others) > 0 {
			var ends placeSet
			ends.add(a)
			ends.add(others[0])
			set = set.minus(ends)
		}
	}
	for _, a := range all.list() {
		if set.minus(s.broken[a]) == set {
			set.add(a)
		}
	}
	return set
}

func (s *cliqueSearch) offer(set placeSet) {
	list := set.list()
	if len(list) >= s.minimum && (len(list) > len(s.best) || len(list) == len(s.best) && slices.Compare(list, s.best) < 0) {
		s.best = list
	}
}

type placeSet [maxParties / 64]uint64

func (s *placeSet) add(place int)     { s[place/64] |= 1 << (place % 64) }
func (s placeSet) has(place int) bool { return s[place/64]>>(place%64)&1 == 1 }

func (s placeSet) minus(other placeSet) placeSet {
	for i := range s {
		s[i] &^= other[i]
	}
	return s
}

func (s placeSet) size() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

func (s placeSet) list() (places []int) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			places = append(places, 64*i+bits.TrailingZeros64(word))
		}
	}
	return places
}
