package ceremony_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
)

// withLyingDealer returns a resharing of a version 2 key to 3 of 4. member-0, who is
// leaving, deals member-1 a wrong piece. If openly, its account of the pieces is
// false too, for all to see.
func withLyingDealer(t *testing.T, minParties int, openly bool) (certtest.Dealt, []ceremony.Options) {
	const bits = 1024
	old := certtest.New(certtest.Options{Bits: bits, Purpose: config.PurposeSign, Parties: 5, Threshold: 2})
	group := newResharing(t, old, role{1, 1, true}, role{2, 2, false}, role{3, 3, false}, role{4, 4, false}, role{identity: 5})
	each(group, func(o *ceremony.Options) {
		o.Ceremony.Threshold, o.Ceremony.MinParties, o.Patience, o.SaveCertificate = 3, minParties, time.Minute, nil
	})
	key, victim := keyOf(group[0].Host), group[1].Host.ID()
	group[0].Host = cheat(group[0].Host, func(to peer.ID, lane int, data []byte) []byte {
		if f, ok := asChunk(lane, data); ok && openly && len(f.data()) > 4*bits/8 { // a power for each holder
			clear(f.data()[len(f.data())-bits/8:])
			f.sign(key)
		} else if lane == 0 && to == victim && len(data) > bits/8 {
			data[len(data)-1] ^= 1
		}
		return data
	})
	return old, group
}

// wantOneDispute takes the names of its ends in rising order.
func wantOneDispute(t *testing.T, processes []*process, ends ...string) {
	t.Helper()
	for _, p := range processes {
		f := p.findings()
		if len(f.Evidence) > 0 || len(f.Disputes) != 1 {
			t.Fatalf("found %+v", f)
		}
		if a, b := f.Disputes[0].Accuser.Name, f.Disputes[0].Accused.Name; !slices.Equal([]string{min(a, b), max(a, b)}, ends) {
			t.Errorf("%s and %s are in dispute, want %q", a, b, ends)
		}
	}
}

func TestResharingGoesOnWithoutALyingDealer(t *testing.T) {
	for name, openly := range map[string]bool{"to one holder": false, "to all": true} {
		t.Run(name, func(t *testing.T) {
			simulated.Run(t, func(t *testing.T) {
				old, group := withLyingDealer(t, 3, openly)
				honest := startAll(t, group)[1:]
				c := finish(t, honest...)
				if slices.Contains(dealerNames(c), "member-0:1") || c.Ceremony.Threshold != 3 || len(c.Parties) != 3 || len(c.Absent) != 1 {
					t.Fatalf("%q dealt to %d of %d", dealerNames(c), c.Ceremony.Threshold, len(c.Parties))
				}
				partner := "member-1"
				if openly { // all accuse the dealer, and one dispute is kept
					partner = c.Absent[0].Name
				}
				wantOneDispute(t, honest, "member-0", partner)
				for _, o := range group[1:] {
					if exists(sharePath(o)) == (o.Host.ID() == c.Absent[0].ID) {
						t.Errorf("%s has a share and was left out, or has none and was not", o.Host.ID())
					}
				}
				wantOldSharesWhole(t, old, group)
			})
		})
	}
}

func TestALyingDealerCannotShrinkTheRosterBelowTheFile(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		old, group := withLyingDealer(t, 4, false)
		for i, p := range startAll(t, group)[1:] {
			if _, err := p.wait(); err == nil || !strings.Contains(err.Error(), "member-0") || exists(sharePath(group[i+1])) {
				t.Errorf("member-%d got %v, or saved a share", i+1, err)
			}
		}
		wantOldSharesWhole(t, old, group)
	})
}
