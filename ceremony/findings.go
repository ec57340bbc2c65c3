package ceremony

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
)

// findings say who is left out: the guilty, and both ends of each dispute (Hirt,
// Maurer and Przydatek, 2000). No party is in two of them, so each finding holds a
// faulty party of its own, and takes at most one honest party along.
//
// Parties agree by exchanging their findings and keeping the better set: the larger,
// and of equals the first in a fixed order. So their number never falls, and an
// attempt that ends in one raises it: f cheaters spoil at most f attempts this way.
// Were every dispute kept, and all taken in the fixed order, a late one could
// displace two others, and let a cheater back in.
type findings struct {
	guilty   []peer.ID   // sorted
	disputes []complaint // sorted by their ends
}

func (f *findings) excludes(id peer.ID) bool {
	return slices.Contains(f.guilty, id) || slices.ContainsFunc(f.disputes, func(d complaint) bool { return d.touches(id) })
}

// convict frees whoever was in dispute with id.
func (f *findings) convict(id peer.ID) {
	if place, found := slices.BinarySearch(f.guilty, id); !found {
		f.guilty = slices.Insert(slices.Clone(f.guilty), place, id)
		f.disputes = f.disjoint(f.disputes, nil)
	}
}

// merged returns the better of our disputes and theirs, each filled up with the other.
func (f *findings) merged(theirs []complaint) []complaint {
	theirs = slices.SortedFunc(slices.Values(theirs), compareEnds)
	kept, taken := f.disjoint(f.disputes, theirs), f.disjoint(theirs, f.disputes)
	if len(taken) > len(kept) || len(taken) == len(kept) && slices.CompareFunc(taken, kept, compareEnds) < 0 {
		return taken
	}
	return kept
}

// disjoint takes disputes in turn, and skips those with an end that is already out.
func (f *findings) disjoint(first, then []complaint) (disputes []complaint) {
	out := map[peer.ID]bool{}
	for _, id := range f.guilty {
		out[id] = true
	}
	for _, d := range slices.Concat(first, then) {
		if !out[d.by] && !out[d.against] {
			disputes, out[d.by], out[d.against] = append(disputes, d), true, true
		}
	}
	slices.SortFunc(disputes, compareEnds)
	return disputes
}

// eligible returns the expected parties that no finding leaves out.
func (v *view) eligible() []peer.ID {
	return slices.DeleteFunc(slices.Clone(v.expected()), v.findings.excludes)
}

// couldGoOn is enough, unless those parties are all here and lack the shares to reshare.
func (v *view) couldGoOn(ids []peer.ID) bool {
	return v.enough(ids) && (slices.ContainsFunc(ids, func(id peer.ID) bool { return v.statusOf(id) == nil }) || v.cast(ids) != nil)
}

// spare returns how many more parties the ceremony can do without.
func (v *view) spare() int { return len(v.eligible()) - v.minimum }
