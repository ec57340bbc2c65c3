package ceremony_test

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
)

func TestPermanentLoss(t *testing.T) {
	t.Parallel()
	t.Run("of a party that is needed", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newGroup(t, 3)
			each(group, func(o *ceremony.Options) { o.Timeout = shortTimeout })
			rest := startAll(t, group[:2])
			runUntil(t, group[2], atPhase(ceremony.PhaseSearch))
			for _, p := range rest {
				p.fails(ceremony.ErrMissing, "waited 6s for node-c", "node-c")
			}
		})
	})
	t.Run("with min_parties", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newGroup(t, 3)
			each(group, func(o *ceremony.Options) { o.Ceremony.MinParties, o.Patience = 2, 100*time.Millisecond })
			held := holdAt(t, &group[1], ceremony.PhaseSearch)
			first, second := start(t, group[0]), start(t, group[1])
			held.await()
			third := start(t, group[2])
			second.cancel()
			held.open()
			c := finish(t, first, third)
			if len(c.Parties) != 2 || c.Parties[0].Name != "node-a" || c.Parties[1].Name != "node-c" {
				t.Errorf("the certificate lists %+v", c.Parties)
			}
			if want := []cert.Invitee{{Name: "node-b", ID: group[1].Host.ID()}}; !slices.Equal(c.Absent, want) {
				t.Errorf("the certificate says that %+v were absent", c.Absent)
			}
		})
	})
}

func TestDeadBootstrapNodeIsNoticed(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newGroup(t, 2)
		o := group[0]
		o.Timeout = shortTimeout
		dead := newGroup(t, 2)[0].Host
		o.Ceremony.Bootstrap = []peer.AddrInfo{{ID: dead.ID(), Addrs: dead.Addrs()}}
		if err := dead.Close(); err != nil {
			t.Fatal(err)
		}
		p := start(t, o)
		p.fails(ceremony.ErrMissing, "node-b", "node-b")
		if notices := p.notices(); !slices.Equal(notices, []string{
			"no bootstrap node can be reached; still trying",
			"still waiting; node-b: it is connected, but has not joined a ceremony of this name",
		}) {
			t.Errorf("notices %q", notices)
		}
	})
}

func TestUnusedJournalIsRemoved(t *testing.T) {
	t.Parallel()
	o := newGroup(t, 2)[0]
	o.Journal, o.Timeout = filepath.Join(t.TempDir(), "journal"), 100*time.Millisecond
	written := false
	o.Progress = func(ceremony.Progress) { written = exists(o.Journal) }
	start(t, o).fails(ceremony.ErrMissing, "node-b", "node-b")
	if !written || exists(o.Journal) {
		t.Errorf("the journal was there during the run: %v, and after: %v", written, exists(o.Journal))
	}
}

func TestBrokenLinkWithMinParties(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newGroup(t, 3)
		each(group, func(o *ceremony.Options) { o.Ceremony.MinParties, o.Patience = 2, 100*time.Millisecond })
		group[0].Host = refusingHost{Host: group[0].Host, service: "lobby", only: group[1].Host.ID()}
		group[2].Linger = hang
		processes := startAll(t, group)
		if c := finish(t, processes...); len(c.Parties) != 2 || processes[0].result.TookPart == processes[1].result.TookPart {
			t.Errorf("the certificate lists %+v", c.Parties)
		}
	})
}

func TestLateJoiner(t *testing.T) {
	t.Parallel()
	for name, phase := range map[string]string{"during the attempt": ceremony.PhaseSearch, "after the end": ceremony.PhaseDone} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			group := newGroup(t, 3)
			each(group, func(o *ceremony.Options) { o.Ceremony.MinParties, o.Patience, o.Linger = 2, time.Millisecond, hang })
			holds := []*gate{holdAt(t, &group[0], phase), holdAt(t, &group[1], phase)}
			early := startAll(t, group[:2])
			for _, held := range holds {
				held.await()
			}
			late := start(t, group[2])
			late.until(present(3))
			for _, held := range holds {
				held.open()
			}
			c := finish(t, append(early, late)...)
			noRestarts(t, early...)
			if len(c.Parties) != 2 || late.result.TookPart {
				t.Errorf("%d parties signed, and the late one took part: %v", len(c.Parties), late.result.TookPart)
			}
		})
	}
}

func TestMismatch(t *testing.T) {
	t.Parallel()
	t.Run("ends the ceremony", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newGroup(t, 2)
			group[1].Ceremony.Bits = 1024
			processes := startAll(t, group)
			processes[0].fails(ceremony.ErrMismatch, `node-b has bits = "1024", and this node "512"`, "node-b")
			processes[1].fails(ceremony.ErrMismatch, `node-a has bits = "512", and this node "1024"`, "node-a")
		})
	})
	t.Run("is left out with min_parties", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newGroup(t, 3)
			each(group, func(o *ceremony.Options) { o.Ceremony.MinParties, o.Patience = 2, time.Millisecond })
			group[0].Ceremony.Protocol = config.ProtocolClassic
			held := holdAt(t, &group[1], ceremony.PhaseSearch)
			processes := startAll(t, group)
			processes[0].fails(ceremony.ErrMismatch, "node-b has protocol", "node-b", "node-c")
			held.open()
			finish(t, processes[1:]...)
		})
	})
	t.Run("of a node that the others do not list", func(t *testing.T) {
		t.Parallel()
		group := newGroup(t, 3)
		group[0].Ceremony.Parties = group[0].Ceremony.Parties[:2]
		start(t, group[0])
		start(t, group[2]).fails(ceremony.ErrMismatch, "node-a does not list this node", "node-a")
	})
}

func TestDuplicateKey(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		for original := range 2 {
			group := newGroup(t, 2)
			held := holdAt(t, &group[original], ceremony.PhaseSearch)
			processes := startAll(t, group)
			held.await()
			twin := group[original]
			twin.Host, twin.Progress = newHost(t, keyOf(twin.Host)), nil
			start(t, twin).fails(ceremony.ErrDuplicate, "another process with this node's key", twin.Ceremony.Parties[original].Name)
			held.open()
			finish(t, processes...)
			noRestarts(t, processes...)
		}
	})
}

// newOpenGroup returns n connected hosts that want an open ceremony of size.
func newOpenGroup(t *testing.T, n, size int) []ceremony.Options {
	group := newGroup(t, n)
	for i := range group {
		group[i].Ceremony = config.Ceremony{Name: "open", Bits: 512, OpenSize: size}
		for _, earlier := range group[:i] {
			if err := group[i].Host.Connect(t.Context(), infoOf(earlier.Host)); err != nil {
				t.Fatal(err)
			}
		}
	}
	return group
}

func TestOpenCeremonyWithTooMany(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newOpenGroup(t, 5, 3)
		opened := newGate(t)
		each(group, func(o *ceremony.Options) {
			o.Progress = func(p ceremony.Progress) {
				if p.Phase == ceremony.PhaseSigning {
					opened.pass()
				}
			}
		})
		slices.Reverse(group) // so that the first to come do not have the lowest IDs
		var processes []*process
		for i, o := range group {
			processes = append(processes, start(t, o))
			processes[i].until(func(ceremony.Progress) bool { return true })
			time.Sleep(time.Millisecond) // the simulated clock would give all one start time
		}
		for _, p := range processes[3:] {
			p.fails(ceremony.ErrFull, config.Nickname(group[0].Host.ID()))
		}
		for _, p := range processes {
			if slices.ContainsFunc(p.reports(), func(r ceremony.Progress) bool { return len(r.Present) > r.Needed }) {
				t.Error("more parties are shown than there is room for")
			}
		}
		opened.open()
		for _, party := range finish(t, processes[:3]...).Parties {
			if party.Name != config.Nickname(party.ID) {
				t.Errorf("%s is called %q", party.ID, party.Name)
			}
		}
	})
}

func TestOpenRosterIsPinned(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newOpenGroup(t, 3, 2)
		steady := start(t, group[0])
		runUntil(t, group[1], atPhase(ceremony.PhaseProof))
		start(t, group[2]).fails(ceremony.ErrFull, "it began with")
		finish(t, steady, start(t, group[1]))
		var fingerprints []string
		for _, report := range steady.reports() {
			if report.Fingerprint != "" {
				fingerprints = append(fingerprints, report.Fingerprint)
			}
		}
		if fingerprints = slices.Compact(fingerprints); len(fingerprints) != 1 {
			t.Errorf("the fingerprint changed: %q", fingerprints)
		}
	})
}

func TestManyParties(t *testing.T) {
	if testing.Short() {
		t.Skip("takes some seconds")
	}
	t.Parallel()
	processes := startAll(t, newGroup(t, 8))
	finish(t, processes...)
	noRestarts(t, processes...)
}
