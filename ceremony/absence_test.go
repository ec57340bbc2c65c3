package ceremony_test

import (
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/config"
)

func TestForgottenListenIsNamed(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 2)
	o := group[0]
	for _, listed := range group {
		_ = listed.Host.Close() // so nobody is at either's address
	}
	o.Identity, o.Host = keyOf(o.Host), nil
	o.Listen = []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/udp/0/quic-v1")}
	o.Timeout, o.WaitForever = time.Second, true
	parties := o.Ceremony.Parties
	start(t, o).until(func(p ceremony.Progress) bool {
		return strings.HasPrefix(p.Notice, "still waiting; node-b: ") && strings.Contains(p.Notice, parties[1].Addrs[0].String()) &&
			strings.HasSuffix(p.Notice, "this node is listed at "+parties[0].Addrs[0].String()+", but does not listen on that port: it may need --listen")
	})
}

func TestErrorHasTheLastDialError(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newGroup(t, 3)
		parties := group[0].Ceremony.Parties
		group[0].Timeout, parties[1].Addrs, parties[2].Addrs = shortTimeout, nil, nil
		p := start(t, group[0])
		p.fails(ceremony.ErrMissing, "waited 6s for node-b and node-c; node-b and node-c: no address", "node-b", "node-c")
		if len(p.notices()) != 1 || strings.Contains(p.err.Error(), "--listen") {
			t.Errorf("%v; notices %q", p.err, p.notices())
		}
	})
}

func TestSuspendedPartyIsNamed(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newGroup(t, 3)
		group[0].Timeout = shortTimeout
		var frozen atomic.Bool
		group[1].Host = mutedHost{group[1].Host, &frozen}
		p, suspended := start(t, group[0]), start(t, group[1])
		p.until(present(2))
		frozen.Store(true)
		p.fails(ceremony.ErrMissing, "node-b: it fell silent, as if its process were suspended", "node-b", "node-c")
		suspended.cancel()
	})
}

func TestOpenMismatch(t *testing.T) {
	t.Parallel()
	t.Run("ends it at once if all have come", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newOpenGroup(t, 2, 2)
			group[1].Ceremony.Bits = 1024
			processes := startAll(t, group)
			processes[0].fails(ceremony.ErrMismatch, `has bits = "1024", and this node "512"`, config.Nickname(group[1].Host.ID()))
			processes[1].fails(ceremony.ErrMismatch, `has bits = "512", and this node "1024"`, config.Nickname(group[0].Host.ID()))
		})
	})
	t.Run("leaves the larger group waiting", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newOpenGroup(t, 3, 3)
			odd := group[2]
			odd.Ceremony.OpenSize = 2
			rest := startAll(t, group[:2])
			if _, err := start(t, odd).wait(); !errors.Is(err, ceremony.ErrMismatch) {
				t.Errorf("got %v", err)
			}
			time.Sleep(shortTimeout)
			finish(t, append(rest, start(t, group[2]))...)
			want := config.Nickname(odd.Host.ID()) + ` has parties = "2", and this node "3"; it is not counted until the two agree`
			if notices := rest[0].notices(); !slices.Equal(notices, []string{want}) {
				t.Errorf("notices %q", notices)
			}
		})
	})
	t.Run("is only a notice while more may come", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newOpenGroup(t, 2, 3)
			group[0].Timeout, group[1].Ceremony.OpenSize = shortTimeout, 4
			difference := config.Nickname(group[1].Host.ID()) + ` has parties = "4", and this node "3"`
			startAll(t, group)[0].fails(ceremony.ErrMissing, "only 1 of 3 came within 6s; "+difference)
		})
	})
}
