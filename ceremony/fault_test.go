package ceremony_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/evidence"
)

// alterChunk makes group[0] change byte at, from the end if negative, of one of
// its broadcasts on lane 0, to the victims alone.
func alterChunk(group []ceremony.Options, sequence, at int, victims ...int) {
	key := keyOf(group[0].Host)
	group[0].Host = cheat(group[0].Host, func(to peer.ID, lane int, data []byte) []byte {
		isVictim := slices.ContainsFunc(victims, func(i int) bool { return group[i].Host.ID() == to })
		if f, ok := asChunk(lane, data); ok && isVictim && f.lane() == 0 && f.sequence() == sequence {
			f.data()[(at+len(f.data()))%len(f.data())] ^= 1
			f.sign(key)
		}
		return data
	})
}

func TestEquivocatorIsNamed(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newGroup(t, 4)
		alterChunk(group, 0, -1, 2) // its commitment to a coin
		for _, p := range startAll(t, group)[1:] {
			p.fails(ceremony.ErrFault, "node-a signed two different broadcasts", "node-a")
			p.convicts(evidence.Equivocation, group[0])
		}
	})
}

// node-a reports a false transcript to everyone, which proves nothing: it may
// have been told other things.
func TestDivergenceWithoutProofIsADispute(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 3)
	alterChunk(group, 1, 10, 1, 2)
	for _, p := range startAll(t, group)[1:] {
		p.fails(ceremony.ErrDisputed, "node-a reports another transcript, and shows no broadcast")
	}
}

func TestFaultNamesItsCauseAndOthersQuoteIt(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 3)
	alterChunk(group, 1, 32, 2) // the kind of its second message
	processes := startAll(t, group)
	processes[2].fails(ceremony.ErrFault, "node-a sent something else", "node-a")
	processes[1].fails(ceremony.ErrDisputed, "node-c says that node-a sent something else")
	for _, p := range processes[1:] {
		if f := p.findings(); len(f.Evidence) > 0 || len(f.Disputes) != 1 || f.Disputes[0].Accuser.Name != "node-c" || f.Disputes[0].Accused.Name != "node-a" {
			t.Errorf("found %+v", f)
		}
	}
}

// Only node-c is told the lie. The rest, one of them not even there, get the evidence.
func TestCeremonyGoesOnWithoutTheGuilty(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newGroup(t, 4)
		var saved []*evidence.Evidence
		each(group, func(o *ceremony.Options) { o.Ceremony.MinParties, o.Patience = 3, time.Second })
		group[1].SaveEvidence = func(e *evidence.Evidence) error { saved = append(saved, e); return errors.New("disk full") }
		alterChunk(group, 1, -1, 2) // the opening of its coin
		processes := startAll(t, group[:3])
		processes[1].until(func(p ceremony.Progress) bool {
			return strings.HasPrefix(p.Notice, "guilty: node-a opened another coin")
		})
		processes = append(processes[1:], start(t, group[3]))
		if c := finish(t, processes...); len(c.Absent) != 1 || c.Absent[0].Name != "node-a" {
			t.Errorf("%+v were left out", c.Absent)
		}
		for _, p := range processes {
			p.convicts(evidence.Contradiction, group[0])
		}
		if len(saved) != 1 {
			t.Errorf("%d proofs were saved", len(saved))
		}
	})
}

func TestBadChunkSignatureIsAFault(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 2)
	group[0].Host = cheat(group[0].Host, func(_ peer.ID, lane int, data []byte) []byte {
		if f, ok := asChunk(lane, data); ok {
			f.data()[0] ^= 1
		}
		return data
	})
	startAll(t, group)[1].fails(ceremony.ErrFault, "node-a sent a broadcast with a bad signature", "node-a")
}

func TestStallBlamesNobody(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newGroup(t, 2)
		group[1].Timeout = shortTimeout
		group[0].Host = cheat(group[0].Host, func(peer.ID, int, []byte) []byte { return nil })
		processes := startAll(t, group)
		processes[1].fails(ceremony.ErrStalled, "was waiting for node-a")
		processes[0].fails(ceremony.ErrAborted, "nothing moved for 6s", "node-b")
	})
}
