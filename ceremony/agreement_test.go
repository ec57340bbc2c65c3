package ceremony

import (
	"math/bits"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"pgregory.net/rapid"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/statement"
)

var epoch = time.Unix(1_000_000, 0)

// newViews returns the views of n listed parties that have just started.
func newViews(n, minimum int) []*view {
	var ids []peer.ID
	for i := range n {
		ids = append(ids, peer.ID(rune('a'+i)))
	}
	var views []*view
	for _, id := range ids {
		views = append(views, &view{
			self: id, own: status{stance: stance{Seat: statement.Seat{Party: id, Ticket: newNonce()}}}, listed: ids, size: n, minimum: minimum, others: map[peer.ID]*other{},
			stances: map[peer.ID]*stance{}, timeout: defaultTimeout, patience: time.Minute, started: epoch, since: epoch,
		})
	}
	return views
}

// settle exchanges statuses over the links that work, and returns the rosters that start.
func settle(views []*view, linked func(a, b int) bool, now time.Time) (started [][]peer.ID) {
	rosters := make([][]peer.ID, len(views))
	for range 4 {
		for a, v := range views {
			for b, w := range views {
				if a != b && linked(min(a, b), max(a, b)) {
					v.others[w.self] = &other{hello: w.hello, status: w.own, connected: true}
					v.stances[w.self] = new(w.own.stance)
				}
			}
		}
		for i, v := range views {
			v.own.stance.sees = v.sees(now)
			rosters[i] = v.chooseRoster(now)
			v.own.attempt = idOf(v.propose(rosters[i]))
		}
	}
	for i, v := range views {
		if v.own.attempt != (link.AttemptID{}) && len(v.dissenters(rosters[i])) == 0 {
			started = append(started, rosters[i])
		}
	}
	return started
}

func allLinked(int, int) bool { return true }

// Whatever links are broken, one roster starts: the largest that can, if that is enough.
func TestOneRosterStarts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(2, 10).Draw(t, "parties")
		minimum := rapid.IntRange(n/2+1, n).Draw(t, "minimum")
		broken := rapid.SliceOfN(rapid.IntRange(0, n*n-1), 0, 40).Draw(t, "broken")
		linked := func(a, b int) bool { return !slices.Contains(broken, a*n+b) }
		largest := 0
		for set := range uint(1) << n {
			if !slices.ContainsFunc(broken, func(link int) bool { a, b := link/n, link%n; return a < b && set>>a&(set>>b)&1 == 1 }) {
				largest = max(largest, bits.OnesCount(set))
			}
		}
		if largest < minimum {
			largest = 0
		}
		started := settle(newViews(n, minimum), linked, epoch.Add(time.Minute))
		if len(started) != largest {
			t.Fatalf("%d parties start, want %d: %q", len(started), largest, started)
		}
		for _, roster := range started {
			if len(roster) != largest || !slices.Equal(roster, started[0]) {
				t.Fatalf("rosters %q", started)
			}
		}
	})
}

func TestPatience(t *testing.T) {
	withoutC := func(_, b int) bool { return b != 2 }
	if started := settle(newViews(3, 2), allLinked, epoch); len(started) != 3 {
		t.Errorf("a full roster waits: %q", started)
	}
	views := newViews(3, 2)
	if started := settle(views, withoutC, epoch.Add(59*time.Second)); started != nil {
		t.Errorf("started too soon: %q", started)
	}
	views[0].others["c"] = &other{left: epoch.Add(30 * time.Second)}
	if started := settle(views, withoutC, epoch.Add(89*time.Second)); started != nil {
		t.Errorf("patience does not count from when the party left: %q", started)
	}
	if started := settle(views, withoutC, epoch.Add(90*time.Second)); len(started) != 2 {
		t.Errorf("started %q", started)
	}
}

func TestNewTicketEndsTheAttempt(t *testing.T) {
	views := newViews(2, 2)
	settle(views, allLinked, epoch)
	first := views[0].own.attempt
	views[1].own.stance.Ticket = newNonce()
	if started := settle(views, allLinked, epoch); len(started) != 2 || views[0].own.attempt == first {
		t.Error("the attempt is proposed again")
	}
}

func TestFirstComers(t *testing.T) {
	views := newViews(4, 2)
	for i, arrival := range []uint64{9, 5, 5, 1} {
		views[i].listed, views[i].size, views[i].hello.arrival = nil, 2, arrival
	}
	if started := settle(views, allLinked, epoch); started != nil {
		t.Errorf("started before the view was still: %q", started)
	}
	started := settle(views, allLinked, epoch.Add(stillness))
	if len(started) != 2 || !slices.Equal(started[0], []peer.ID{"b", "d"}) {
		t.Errorf("started %q, want the earliest, and of equals the lower ID", started)
	}
}
