package ceremony_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/lobby"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/config"
)

func TestWarnings(t *testing.T) {
	t.Parallel()
	for want, change := range map[string]func(*ceremony.Options){
		"":                  func(*ceremony.Options) {},
		"without a Journal": func(o *ceremony.Options) { o.Journal = "" },
		"protocol classic":  func(o *ceremony.Options) { o.Ceremony.Protocol = config.ProtocolClassic },
	} {
		o := newKeyGroup(t, 2, 0)[0]
		change(&o)
		p := start(t, o)
		p.until(present(1))
		p.cancel()
		_, _ = p.wait()
		if got := p.notices(); len(got) != min(len(want), 1) || !strings.Contains(strings.Join(got, ""), want) {
			t.Errorf("notices %q, want one with %q", got, want)
		}
	}
}

func TestWaitForever(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func(*testing.T) []ceremony.Options{
		"listed": func(t *testing.T) []ceremony.Options { return newGroup(t, 2) },
		"open":   func(t *testing.T) []ceremony.Options { return newOpenGroup(t, 2, 2) },
		"after signing": func(t *testing.T) []ceremony.Options {
			group := newKeyGroup(t, 2, 0)
			crashBothWhileSigning(t, group)
			return group
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulated.Run(t, func(t *testing.T) {
				group := prepare(t)
				group[0].Timeout, group[0].WaitForever = shortTimeout, true
				early := start(t, group[0])
				time.Sleep(5 * shortTimeout)
				finish(t, early, start(t, group[1]))
			})
		})
	}
}

func TestAnnouncedAddress(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 2)
	o, other := group[0], group[1].Host
	o.Identity, o.Host = keyOf(o.Host), nil
	o.Listen = []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")}
	o.Announce = group[0].Host.Addrs()
	events := must(other.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted)))
	defer func() { _ = events.Close() }()
	start(t, o)
	select {
	case e := <-events.Out():
		if told := e.(event.EvtPeerIdentificationCompleted).ListenAddrs; !slices.ContainsFunc(told, o.Announce[0].Equal) {
			t.Errorf("the party gives its addresses as %s", told)
		}
	case <-time.After(hang):
		t.Fatal("the party never came")
	}
}

func TestVersion1PartyIsRefused(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newGroup(t, 2)
		// Its hello is the version, the ceremony's hash, a time and the journal's name.
		hash := group[0].Ceremony.Hash()
		old := must(lobby.Open(group[1].Host, lobby.Options{
			Name: "test", Listed: []peer.AddrInfo{infoOf(group[0].Host)}, MaxStatus: 1 << 16, Silence: hang,
			Hello: slices.Concat([]byte{0, 1}, hash[:], make([]byte, 8+16)),
		}))
		defer old.Close(t.Context())
		old.Announce(make([]byte, 70), nil)
		start(t, group[0]).fails(ceremony.ErrMismatch, "node-b speaks wire version 1, and this node version 3", "node-b")
	})
}
