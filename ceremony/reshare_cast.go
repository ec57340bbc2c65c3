package ceremony

import (
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
)

// Who deals? The file does not say: each party's seat names the share that it
// brings. So a holder that has lost its share can get a new one, and one that has
// lost its identity can still deal. A false offer only fails the trial.
//
// Any two rosters still share a member, since each has a majority of the new
// holders. The threshold is the file's, whoever is left out.

// resharing is the part of a view that a resharing adds.
type resharing struct {
	from    *cert.Certificate
	holders []peer.ID // the new ones, sorted
	minimum int       // of them

	shortSince time.Time // since when too few shares have been on offer
	noticed    string
}

// newResharing returns nil for a ceremony that makes a modulus.
func newResharing(c config.Ceremony) *resharing {
	if c.From == nil {
		return nil
	}
	r := &resharing{from: c.From, minimum: c.MinParties}
	for _, holder := range c.Parties {
		r.holders = append(r.holders, holder.ID)
	}
	return r
}

// enough reports whether those parties could go on without the rest, if they
// bring the shares that a resharing needs.
func (v *view) enough(ids []peer.ID) bool {
	if r := v.resharing; r != nil {
		return len(r.holders)-len(without(r.holders, ids)) >= r.minimum && len(ids) >= r.from.Ceremony.Threshold
	}
	return len(ids) >= v.minimum
}

// cast returns roster less any that would have no part in a resharing, or nil if
// it lacks new holders or dealers.
func (v *view) cast(roster []peer.ID) []peer.ID {
	r := v.resharing
	if r == nil {
		return roster
	}
	dealers := v.dealers(roster)
	if !v.enough(roster) || len(without(dealers, []peer.ID{""})) < r.from.Ceremony.Threshold {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(roster), func(id peer.ID) bool {
		return !slices.Contains(r.holders, id) && !slices.Contains(dealers, id)
	})
}

// dealers returns who deals each of the old shares, or "". Of several offers, that
// of the share's own holder wins, and then the first. Only a signing key takes
// offers from others.
func (v *view) dealers(among []peer.ID) []peer.ID {
	from := v.resharing.from
	dealers := make([]peer.ID, len(from.Parties))
	for _, id := range among {
		offer := v.stanceOf(id).Share
		if offer < 1 || int(offer) > len(dealers) {
			continue
		}
		if from.Parties[offer-1].ID == id || (dealers[offer-1] == "" && from.Ceremony.Purpose == config.PurposeSign) {
			dealers[offer-1] = id
		}
	}
	return dealers
}

// awaitDealers reports whether the parties that are here are enough but for their
// shares, and returns an error once that has lasted for the whole timeout.
func (p *party) awaitDealers(now time.Time) (waiting bool, err error) {
	r := p.resharing
	if r == nil {
		return false, nil
	}
	present, absent := p.attendance()
	if !p.enough(present) || p.cast(present) != nil {
		r.shortSince = now
		return false, nil
	}
	if r.shortSince.IsZero() {
		r.shortSince = now
	}
	dealers := without(p.dealers(present), []peer.ID{""})
	detail := fmt.Sprintf("%d holders must bring their shares, and %d have", r.from.Ceremony.Threshold, len(dealers))
	if len(dealers) > 0 {
		detail += " (" + p.names(dealers) + ")"
	}
	if len(absent) == 0 && detail != r.noticed {
		r.noticed = detail
		p.report("all are here, but " + detail)
	}
	if !p.expired(now.Sub(r.shortSince)) {
		return true, nil
	}
	// Leave out those who have only just given up, for the same reason as we.
	if absent = slices.DeleteFunc(absent, func(id peer.ID) bool { return p.awayFor(id, now) < p.timeout/2 }); len(absent) > 0 {
		detail += fmt.Sprintf("; waited %s for %s%s", p.timeout, p.names(absent), p.likelyCauses(absent))
	}
	return true, &Error{Kind: ErrMissing, Peers: p.peers(absent), Detail: detail}
}
