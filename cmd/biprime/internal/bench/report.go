package bench

import (
	"slices"

	"github.com/biprime/biprime/cmd/biprime/internal/process"
	"github.com/biprime/biprime/mpc"
)

// A Report sums up the runs of one configuration.
type Report struct {
	Version   int       `json:"version"` // of this format
	Machine   Machine   `json:"machine"`
	Parties   int       `json:"parties"`
	Bits      int       `json:"bits"`
	Protocol  string    `json:"protocol"`
	RoundTrip float64   `json:"rtt_seconds"`
	Bandwidth Bandwidth `json:"bandwidth_bits_per_second"`
	// CandidateLimit, if not 0, is where runs were stopped.
	CandidateLimit int    `json:"candidate_limit"`
	K              Spread `json:"k_seconds"`

	// Measured is nil with a CandidateLimit, as no run then finishes.
	Measured *Measured `json:"measured,omitempty"`
	Model    Model     `json:"model"`
	// Phases and PartyPhases add up the finished runs, which tried
	// PhaseCandidates candidates in all.
	Phases          []mpc.Cost   `json:"phases"`
	PartyPhases     [][]mpc.Cost `json:"party_phases"`
	PhaseRuns       int          `json:"phase_runs"`
	PhaseCandidates int          `json:"phase_candidates"`

	PeakMemory int64 `json:"peak_memory_bytes"` // of the process, so of all parties
	Runs       []Run `json:"runs"`
}

// Measured is the cost of one modulus, to all parties together.
type Measured struct {
	Seconds       Spread  `json:"seconds"`
	InK           Spread  `json:"k"`
	CPUSeconds    Spread  `json:"cpu_seconds"`
	Bytes         Spread  `json:"bytes"`
	BytesPerParty float64 `json:"bytes_per_party"`
	Candidates    Spread  `json:"candidates"`
}

// Model takes the luck out of the mean. The number of candidates is geometric,
// so a mean over m moduli is off by about 1/√m of itself, but the cost of a
// candidate hardly varies.
type Model struct {
	PerCandidate Usage `json:"per_candidate"`
	// Fixed is the mean cost outside the search. A stopped run has paid for
	// the set-up only, and not for the proof and the signatures.
	Fixed              Usage `json:"fixed"`
	ExpectedCandidates int   `json:"expected_candidates"`
	// Expected is PerCandidate × ExpectedCandidates + Fixed.
	Expected         Usage   `json:"expected"`
	ExpectedInK      float64 `json:"expected_k"`
	ExpectedPerParty Usage   `json:"expected_per_party"` // its Seconds are Expected's
}

// NewReport sums up at least one run, given at least one time from TimeKeys.
func NewReport(opts Options, runs []Run, keySeconds []float64) *Report {
	c := opts.Ceremony.Normalized()
	r := &Report{
		Version: 1, Machine: thisMachine(), Parties: c.Size(), Bits: c.Bits, Protocol: c.Protocol,
		RoundTrip: opts.RoundTrip.Seconds(), Bandwidth: opts.Bandwidth, CandidateLimit: opts.Candidates, K: spreadOf(keySeconds),
		PeakMemory: process.PeakMemory(), Runs: runs, Phases: []mpc.Cost{},
	}
	if opts.Candidates == 0 {
		r.Measured = r.measured()
	}
	r.Model = r.model()
	r.addUpPhases()
	return r
}

func (r *Report) measured() *Measured {
	over := func(value func(Run) float64) Spread {
		var values []float64
		for _, run := range r.Runs {
			values = append(values, value(run))
		}
		return spreadOf(values)
	}
	m := &Measured{
		Seconds:    over(func(run Run) float64 { return run.Total.Seconds }),
		InK:        over(func(run Run) float64 { return run.Total.Seconds / r.K.Mean }),
		CPUSeconds: over(func(run Run) float64 { return run.Total.CPUSeconds }),
		Bytes:      over(func(run Run) float64 { return run.Total.Bytes }),
		Candidates: over(func(run Run) float64 { return float64(run.Candidates) }),
	}
	m.BytesPerParty = m.Bytes.Mean / float64(r.Parties)
	return m
}

func (r *Report) model() Model {
	var m Model
	var search, total Usage
	candidates := 0
	for _, run := range r.Runs {
		search, total = search.plus(run.Search), total.plus(run.Total)
		candidates += run.Candidates
		m.ExpectedCandidates = run.expected
	}
	m.PerCandidate = search.times(1 / float64(max(1, candidates)))
	m.Fixed = total.minus(search).times(1 / float64(len(r.Runs)))
	m.Expected = m.PerCandidate.times(float64(m.ExpectedCandidates)).plus(m.Fixed)
	m.ExpectedInK = m.Expected.Seconds / r.K.Mean
	m.ExpectedPerParty = m.Expected.times(1 / float64(r.Parties))
	m.ExpectedPerParty.Seconds = m.Expected.Seconds
	return m
}

func (r *Report) addUpPhases() {
	r.PartyPhases = make([][]mpc.Cost, r.Parties)
	for _, run := range r.Runs {
		if !run.Finished {
			continue
		}
		r.PhaseRuns++
		r.PhaseCandidates += run.Candidates
		for i, party := range run.parties {
			r.Phases = addCosts(r.Phases, party.Costs)
			r.PartyPhases[i] = addCosts(r.PartyPhases[i], party.Costs)
		}
	}
}

func addCosts(sums, costs []mpc.Cost) []mpc.Cost {
	for _, cost := range costs {
		i := slices.IndexFunc(sums, func(sum mpc.Cost) bool { return sum.Phase == cost.Phase })
		if i < 0 {
			sums = append(sums, cost)
			continue
		}
		sums[i].Add(cost)
	}
	return sums
}
