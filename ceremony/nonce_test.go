package ceremony

import (
	"path/filepath"
	"testing"

	"github.com/biprime/biprime/internal/drawtest"
)

func TestNoncesAreDrawn(t *testing.T) {
	opts := newParties(t, 2, 2)[0].opts
	var tickets, memories [][]byte
	for range drawtest.Samples {
		journal, err := openJournal(filepath.Join(t.TempDir(), "journal"), opts.Ceremony, opts.Host.ID())
		if err != nil {
			t.Fatal(err)
		}
		p := newParty(opts, journal)
		first := p.own.stance.Ticket
		if err := p.leave(complaint{}); err != nil {
			t.Fatal(err)
		}
		tickets, memories = append(tickets, first[:], p.own.stance.Ticket[:]), append(memories, p.own.stance.Journal[:])
	}
	drawtest.CheckBytes(t, "a ticket", 16, tickets)
	drawtest.CheckBytes(t, "a journal's name", 16, memories)
}
