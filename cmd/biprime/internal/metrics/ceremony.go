package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/biprime/biprime/ceremony"
)

var ceremonyPhases = []string{
	ceremony.PhaseGathering, ceremony.PhaseSetup, ceremony.PhaseSearch, ceremony.PhaseProof,
	ceremony.PhaseKey, ceremony.PhaseSigning, ceremony.PhaseDone,
}

// Ceremony serves a ceremony's progress to Prometheus. It exports counts only.
type Ceremony struct {
	*Server

	phase                                 *prometheus.GaugeVec
	present, needed, candidates, expected prometheus.Gauge
	sent, restarts                        prometheus.Counter
	last                                  ceremony.Progress
}

// ServeCeremony reports on a party, which is healthy for as long as it runs.
func ServeCeremony(address string) (m *Ceremony, err error) {
	registry := prometheus.NewRegistry()
	m = newMetrics(promauto.With(registry))
	m.Update(ceremony.Progress{Phase: ceremony.PhaseGathering})
	m.Server, err = serve(address, registry, func() error { return nil })
	return m, err
}

func newMetrics(factory promauto.Factory) *Ceremony {
	gauge := func(name, help string) prometheus.Gauge {
		return factory.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	phase := prometheus.GaugeOpts{Name: "biprime_phase", Help: "1 for the ceremony's current phase, 0 for the others."}
	return &Ceremony{
		phase:      factory.NewGaugeVec(phase, []string{"phase"}),
		present:    gauge("biprime_peers", "Parties that are here, this one included."),
		needed:     gauge("biprime_peers_needed", "Parties in a full roster."),
		candidates: gauge("biprime_candidates", "Candidates tried in the current attempt."),
		expected:   gauge("biprime_candidates_expected", "Mean number of candidates that a search needs."),
		sent:       counter("biprime_sent_bytes_total", "Bytes that this party has sent."),
		restarts:   counter("biprime_restarts_total", "Attempts that were begun and abandoned."),
	}
}

// Update takes a report. Calls must not overlap.
func (m *Ceremony) Update(p ceremony.Progress) {
	for _, phase := range ceremonyPhases {
		current := 0.0
		if phase == p.Phase {
			current = 1
		}
		m.phase.WithLabelValues(phase).Set(current)
	}
	m.present.Set(float64(len(p.Present)))
	m.needed.Set(float64(p.Needed))
	m.candidates.Set(float64(p.Candidates))
	m.expected.Set(float64(p.Expected))
	m.sent.Add(float64(max(0, p.BytesSent-m.last.BytesSent)))
	m.restarts.Add(float64(max(0, p.Restarts-m.last.Restarts)))
	m.last = p
}
