package ceremony

import (
	"cmp"
	"time"

	"github.com/biprime/biprime/mpc"
)

// pace is how fast an attempt's search goes.
type pace struct {
	bytesPerLink float64 // in an average run
	began        time.Time
	batches      int
	perCandidate time.Duration
}

// observe takes the run's reports: one as the search begins, and one after each
// batch. Batches that are under way together may end together, so it waits for a few.
func (c *pace) observe(progress mpc.Progress, now time.Time) {
	switch {
	case progress.Stage != mpc.StageSearch:
	case c.began.IsZero():
		c.began = now
	default:
		if c.batches++; c.batches%(mpc.Lanes-1) == 0 && progress.Candidates > 0 {
			c.perCandidate = now.Sub(c.began) / time.Duration(progress.Candidates)
		}
	}
}

// forecast returns Progress.Slowest and Progress.ExpectedTime. On a slow link the
// first batches take minutes, and share it with later ones. Until every lane has ended
// one, the link's rate gives the time.
func (p *party) forecast() (slowest Link, expected time.Duration) {
	a := p.attempt
	if id, rate := a.session.Slowest(); rate > 0 {
		slowest = Link{Peer: Peer{Name: p.name(id), ID: id}, BytesPerSecond: rate}
		expected = time.Duration(min(a.pace.bytesPerLink/rate, 1e9) * float64(time.Second))
	}
	if a.progress.Stage != mpc.StageSearch {
		return slowest, 0
	}
	if expected > 0 && a.pace.batches < p.lanes() {
		return slowest, expected
	}
	return slowest, cmp.Or(a.pace.perCandidate*time.Duration(a.progress.Expected), expected)
}
