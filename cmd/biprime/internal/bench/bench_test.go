package bench

import (
	"math"
	"testing"
	"time"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/config"
)

func TestSpread(t *testing.T) {
	got := spreadOf([]float64{2, 4, 4, 4, 5, 5, 7, 9})
	deviation := math.Sqrt(32.0 / 7)
	if want := (Spread{8, 5, deviation, deviation / math.Sqrt(8), 2, 9}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if got := spreadOf([]float64{3}); got != (Spread{Count: 1, Mean: 3, Min: 3, Max: 3}) {
		t.Errorf("one value gives %+v", got)
	}
}

// play reports phases to a meter, one second, two CPU seconds and ten bytes apart.
func play(limit int, reports ...ceremony.Progress) meter {
	m := meter{limit: limit}
	for i, p := range reports {
		m.observe(p, Usage{1, 2, 10}.times(float64(i+1)))
	}
	return m
}

func TestModelSeparatesSearchFromFixedCost(t *testing.T) {
	reports := []ceremony.Progress{
		{Phase: ceremony.PhaseSetup},
		{Phase: ceremony.PhaseSearch, Expected: 1000},
		{Phase: ceremony.PhaseSearch, Expected: 1000, Candidates: 128},
		{Phase: ceremony.PhaseProof, Expected: 1000, Candidates: 256},
		{Phase: ceremony.PhaseDone, Candidates: 256},
	}
	opts := Options{Ceremony: config.Ceremony{OpenSize: 2}}
	report := NewReport(opts, []Run{play(0, reports...).run}, []float64{0.5})
	want := Model{
		PerCandidate: Usage{1, 2, 10}.times(1.0 / 128), Fixed: Usage{3, 6, 30}, ExpectedCandidates: 1000,
		Expected: Usage{10.8125, 21.625, 108.125}, ExpectedInK: 21.625, ExpectedPerParty: Usage{10.8125, 10.8125, 54.0625},
	}
	if report.Model != want {
		t.Errorf("got  %+v\nwant %+v", report.Model, want)
	}
}

func TestLimitedRunCountsWholeWaves(t *testing.T) {
	reports := []ceremony.Progress{{Phase: ceremony.PhaseSetup}}
	for batch := range 2*wave + 2 {
		reports = append(reports, ceremony.Progress{Phase: ceremony.PhaseSearch, Candidates: 100 * batch})
	}
	reports = append(reports, ceremony.Progress{Phase: ceremony.PhaseProof, Candidates: 100 * (2*wave + 2)})
	for limit, batches := range map[int]int{1: wave, 100*wave + 1: 2 * wave, 1e6: 2 * wave} {
		m := play(limit, reports...)
		if run := m.lastWave; !m.stopped || run.Candidates != 100*batches || run.Search.Seconds != float64(batches) {
			t.Errorf("a limit of %d gives %+v, want %d batches", limit, run, batches)
		}
	}
}

func TestMeasureCountsEveryParty(t *testing.T) {
	opts := Options{Ceremony: config.Ceremony{Name: "test", Bits: 512, OpenSize: 3}}
	run, err := Measure(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	report := NewReport(opts, []Run{run}, []float64{1})
	var payload int64
	for _, phase := range report.Phases {
		payload += phase.Bytes
	}
	if payload == 0 || run.Total.Bytes < 0.9*float64(payload) {
		t.Errorf("the hosts sent %v bytes, and the phases count %d", run.Total.Bytes, payload)
	}
	if !run.Finished || run.Candidates == 0 || run.Search.Seconds <= 0 || run.Search.Seconds >= run.Total.Seconds {
		t.Errorf("implausible run: %+v", run)
	}
	for i, phases := range report.PartyPhases {
		if len(phases) != len(report.Phases) {
			t.Errorf("party %d has %d phases of %d", i, len(phases), len(report.Phases))
		}
	}
}

// BenchmarkTwoParties times a 2048-bit modulus from start to certificate, in
// units of rsa.GenerateKey(2048). Use -benchtime=20x or more: single runs vary
// as much as their mean.
func BenchmarkTwoParties(b *testing.B) {
	keys, err := TimeKeys(b.Context(), 200)
	if err != nil {
		b.Fatal(err)
	}
	for _, protocol := range []string{config.ProtocolSieve, config.ProtocolClassic} {
		b.Run(protocol, func(b *testing.B) {
			opts := Options{Ceremony: config.Ceremony{Name: "bench", Protocol: protocol, OpenSize: 2}}
			var runs []Run
			for b.Loop() {
				run, err := Measure(b.Context(), opts)
				if err != nil {
					b.Fatal(err)
				}
				runs = append(runs, run)
			}
			report := NewReport(opts, runs, keys)
			b.ReportMetric(report.Measured.InK.Mean, "K/op")
			b.ReportMetric(report.Measured.Bytes.Mean/1e6, "MB/op")
			b.ReportMetric(report.Model.ExpectedInK, "expected-K")
			b.ReportMetric(report.Model.Expected.Bytes/1e6, "expected-MB")
			b.ReportMetric(report.K.Mean/time.Millisecond.Seconds(), "ms/K")
		})
	}
}
