package ceremony_test

import (
	"slices"
	"testing"
	"time"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/mpc"
)

// A wave of batches takes ten times as long to cross this link as a party may be silent.
func TestSlowLink(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		const rate = 32_000
		simulated.Throttle(t, rate)
		group := newGroup(t, 2)
		each(group, func(o *ceremony.Options) { o.Timeout = shortTimeout })
		processes := startAll(t, group)
		select {
		case <-processes[0].ended:
		case <-time.After(time.Hour):
		}
		finish(t, processes...)
		noRestarts(t, processes...)
		for i, p := range processes {
			reports := slices.DeleteFunc(p.reports(), func(p ceremony.Progress) bool {
				return p.Phase != ceremony.PhaseSearch || p.Slowest == ceremony.Link{}
			})
			if len(reports) == 0 {
				t.Fatal("the slow link is never shown")
			}
			last := reports[len(reports)-1]
			if link := last.Slowest; link.Peer.ID != group[1-i].Host.ID() || link.BytesPerSecond < 0.7*rate || link.BytesPerSecond > 1.1*rate {
				t.Errorf("the slowest link is %+v", link)
			}
			run := mpc.Config{Parties: 2, Bits: 512, Protocol: mpc.Sieve}
			if ratio := last.ExpectedTime.Seconds() / (mpc.ExpectedWork(run).Bytes / rate); ratio < 0.4 || ratio > 2.5 {
				t.Errorf("expects %v, which is %.1f times what the link needs", last.ExpectedTime, ratio)
			}
		}
	})
}
