package ceremony

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/test"

	"github.com/biprime/biprime/internal/drawtest"
)

type namedHost struct {
	host.Host
	id peer.ID
}

func (h namedHost) ID() peer.ID { return h.id }

func TestNoncesAreDrawn(t *testing.T) {
	north, south := test.RandPeerIDFatal(t), test.RandPeerIDFatal(t)
	opts := Options{Ceremony: listing(north, south), Host: namedHost{id: north}, Timeout: time.Minute}
	var tickets, memories [][]byte
	for range drawtest.Samples {
		journal, err := openJournal(filepath.Join(t.TempDir(), "journal"), opts.Ceremony, north)
		if err != nil {
			t.Fatal(err)
		}
		p := newParty(opts, journal)
		first := p.own.ticket
		if err := p.restart("for a new ticket"); err != nil {
			t.Fatal(err)
		}
		tickets, memories = append(tickets, first[:], p.own.ticket[:]), append(memories, p.hello.memory[:])
	}
	drawtest.CheckBytes(t, "a ticket", 16, tickets)
	drawtest.CheckBytes(t, "a journal's name", 16, memories)
}
