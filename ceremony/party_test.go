package ceremony

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/host/peerstore/pstoremem"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/ceremony/internal/lobby"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
)

// offlineHost has a key and no network.
type offlineHost struct {
	host.Host
	id    peer.ID
	store peerstore.Peerstore
}

func (h offlineHost) ID() peer.ID                    { return h.id }
func (h offlineHost) Peerstore() peerstore.Peerstore { return h.store }

func orPanic[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// newParties returns waiting parties, in roster order, that hear only what tell gives them.
func newParties(t testing.TB, n, minimum int) (parties []*party) {
	store := orPanic(pstoremem.NewPeerstore())
	t.Cleanup(func() { _ = store.Close() })
	c := config.Ceremony{Name: "test", MinParties: minimum}
	for i := range n {
		id := orPanic(peer.IDFromPrivateKey(certtest.Identity(i)))
		if err := store.AddPrivKey(id, certtest.Identity(i)); err != nil {
			t.Fatal(err)
		}
		c.Parties = append(c.Parties, config.Party{ID: id})
	}
	slices.SortFunc(c.Parties, func(a, b config.Party) int { return cmp.Compare(a.ID, b.ID) })
	for i := range c.Parties {
		c.Parties[i].Name = fmt.Sprintf("node-%c", 'a'+i)
	}
	for _, member := range c.Parties {
		opts := Options{Ceremony: c.Normalized(), Host: offlineHost{id: member.ID, store: store}, Timeout: defaultTimeout}
		p := newParty(opts, orPanic(openJournal("", opts.Ceremony, member.ID)))
		p.lobby, p.transport = new(lobby.Lobby), new(link.Transport)
		p.announce()
		parties = append(parties, p)
	}
	return parties
}

// tell gives each listener the speaker's status.
func tell(speaker *party, listeners ...*party) {
	speaker.announce()
	for _, p := range listeners {
		if p != speaker {
			p.hear(lobby.Report{Peer: speaker.self, Connected: true, Hello: speaker.hello.marshal(), Status: speaker.own.marshal()})
		}
	}
}
