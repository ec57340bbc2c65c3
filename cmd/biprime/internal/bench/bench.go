// Package bench measures whole ceremonies, with all parties in this process
// and real libp2p between them.
package bench

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cmd/biprime/internal/localnet"
	"github.com/biprime/biprime/cmd/biprime/internal/process"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/mpc"
)

// Options describes the ceremony to measure.
type Options struct {
	Ceremony  config.Ceremony // with the number of parties in OpenSize
	RoundTrip time.Duration   // between every two hosts
	Bandwidth Bandwidth       // of each host's uplink
	// Candidates, if not 0, stops a run once it has tried at least that many,
	// or has found a winner.
	Candidates int
}

// Usage is what all parties together spent.
type Usage struct {
	Seconds    float64 `json:"seconds"`
	CPUSeconds float64 `json:"cpu_seconds"`
	Bytes      float64 `json:"bytes"`
}

func (u Usage) plus(v Usage) Usage {
	return Usage{u.Seconds + v.Seconds, u.CPUSeconds + v.CPUSeconds, u.Bytes + v.Bytes}
}

func (u Usage) minus(v Usage) Usage { return u.plus(v.times(-1)) }

func (u Usage) times(factor float64) Usage {
	return Usage{u.Seconds * factor, u.CPUSeconds * factor, u.Bytes * factor}
}

// A Run is the measurement of one ceremony.
type Run struct {
	// Total runs from before the hosts start until every party has the
	// certificate, or until the stop. Search is the part spent on Candidates.
	Total      Usage `json:"total"`
	Search     Usage `json:"search"`
	Candidates int   `json:"candidates"`
	// Finished is false if Options.Candidates stopped the run.
	Finished bool `json:"finished"`

	expected int
	parties  []localnet.Party
}

var errEnough = errors.New("enough candidates")

// Measure runs one ceremony. Nothing else in the process may work meanwhile.
func Measure(ctx context.Context, opts Options) (Run, error) {
	for {
		// A limited run whose first wave holds the winner has measured nothing.
		if run, err := measureOnce(ctx, opts); err != nil || run.Candidates > 0 {
			return run, err
		}
	}
}

func measureOnce(ctx context.Context, opts Options) (Run, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	m := meter{start: time.Now(), startCPU: process.CPU(), limit: opts.Candidates}
	result, err := localnet.Run(ctx, localnet.Options{
		Ceremony: opts.Ceremony, RoundTrip: opts.RoundTrip, Bandwidth: float64(opts.Bandwidth),
		Progress: func(p ceremony.Progress) {
			if p.Restarts > 0 {
				stop(fmt.Errorf("the ceremony restarted, so its cost is not that of one search: %s", p.Notice))
			}
			if m.observe(p, m.read(p.BytesSent)); m.stopped {
				stop(errEnough)
			}
		},
	})
	switch {
	case m.stopped && (err == nil || errors.Is(err, errEnough)):
		return m.lastWave, nil
	case err != nil:
		return Run{}, err
	}
	run := m.run
	run.Total = m.read(result.BytesSent)
	run.Total.Seconds = result.Elapsed.Seconds()
	run.Finished, run.parties = true, result.Parties
	return run, nil
}

// wave is how many batches a search has under way at most, unless its round trips
// are long. When it reports one, it may have done most of the work of the others
// too, so only whole waves show what a candidate costs.
const wave = mpc.Lanes - 1

// A meter splits a run's usage at the first party's reports.
type meter struct {
	start    time.Time
	startCPU time.Duration
	limit    int

	run       Run // so far
	lastWave  Run // as it stood at the end of the latest whole wave
	batches   int
	searching bool
	stopped   bool // at the limit, or at a winner before it
}

func (m *meter) read(bytesSent int64) Usage {
	return Usage{time.Since(m.start).Seconds(), (process.CPU() - m.startCPU).Seconds(), float64(bytesSent)}
}

// observe books the usage since the last report.
func (m *meter) observe(p ceremony.Progress, now Usage) {
	if m.stopped {
		return
	}
	wasSearching, newBatch := m.searching, p.Candidates > m.run.Candidates
	if wasSearching {
		m.run.Search = m.run.Search.plus(now.minus(m.run.Total))
	}
	m.searching = p.Phase == ceremony.PhaseSearch
	m.run.Total, m.run.Candidates = now, max(m.run.Candidates, p.Candidates)
	m.run.expected = max(m.run.expected, p.Expected)
	if newBatch && m.searching {
		if m.batches++; m.batches%wave == 0 {
			m.lastWave = m.run
		}
	}
	m.stopped = m.limit > 0 && (m.lastWave.Candidates >= m.limit || wasSearching && !m.searching)
}
