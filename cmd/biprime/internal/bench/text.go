package bench

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
)

// Text lays the report out in tables.
func (r *Report) Text() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d parties, %d bits, %s, runs: %d", r.Parties, r.Bits, r.Protocol, len(r.Runs))
	if r.CandidateLimit > 0 {
		fmt.Fprintf(&text, ", stopped at about %s candidates", display.Count(r.CandidateLimit))
	}
	if r.RoundTrip > 0 {
		fmt.Fprintf(&text, ", round trip %g ms", 1e3*r.RoundTrip)
	}
	if r.Bandwidth > 0 {
		fmt.Fprintf(&text, ", %v up each", &r.Bandwidth)
	}
	m := r.Machine
	fmt.Fprintf(&text, "\n%s, %d cores, %s %s\nkernels: exponentiation %s, OT %s\n", m.CPU, m.Cores, m.Go, m.Platform, m.ModExp, m.OT)
	fmt.Fprintf(&text, "K = %.1f ms ± %.1f (rsa.GenerateKey(2048), %d keys)\n", 1e3*r.K.Mean, 1e3*r.K.Error, r.K.Count)
	fmt.Fprintf(&text, "peak memory of all parties together: %s\n", display.Bytes(r.PeakMemory))
	for _, fill := range []func(io.Writer, *Report){measuredTable, modelTable, phaseTable} {
		table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
		fill(table, r)
		_ = table.Flush()
	}
	return text.String()
}

func measuredTable(w io.Writer, r *Report) {
	m := r.Measured
	if m == nil {
		return
	}
	fmt.Fprintln(w, "\nper modulus\tmean\tstd error\tstd dev\tmin\tmax")
	row := func(label string, s Spread, unit float64, decimals int) {
		fmt.Fprint(w, label)
		for _, value := range []float64{s.Mean, s.Error, s.Deviation, s.Min, s.Max} {
			fmt.Fprintf(w, "\t%.*f", decimals, value/unit)
		}
		fmt.Fprintln(w)
	}
	row("seconds", m.Seconds, 1, 3)
	row("K", m.InK, 1, 1)
	row("CPU seconds", m.CPUSeconds, 1, 3)
	row("MB, all parties", m.Bytes, 1e6, 1)
	row("MB per party", m.Bytes, 1e6*float64(r.Parties), 1)
	row("candidates", m.Candidates, 1, 0)
}

func modelTable(w io.Writer, r *Report) {
	fmt.Fprintln(w, "\nmodel\tseconds\tK\tCPU seconds\tall parties\tper party")
	row := func(label string, u Usage) {
		fmt.Fprintf(w, "%s\t%.4g\t%.4g\t%.4g\t%s\t%s\n", label, u.Seconds, u.Seconds/r.K.Mean, u.CPUSeconds,
			display.Bytes(u.Bytes), display.Bytes(u.Bytes/float64(r.Parties)))
	}
	row("per candidate", r.Model.PerCandidate)
	row("fixed", r.Model.Fixed)
	row(fmt.Sprintf("expected (%s)", display.Count(r.Model.ExpectedCandidates)), r.Model.Expected)
}

func phaseTable(w io.Writer, r *Report) {
	if r.PhaseRuns == 0 {
		return
	}
	fmt.Fprintln(w, "\nphase\tmessages\tbroadcasts\tbytes\tOTs\thops\titems\tseconds")
	samples := int64(r.PhaseRuns * r.Parties)
	mean := func(sum int64) string { return display.Count((sum + samples/2) / samples) }
	for _, c := range r.Phases {
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%.3f\n", c.Phase, mean(c.Messages), mean(c.Broadcasts),
			display.Bytes(c.Bytes/samples), mean(c.OTs), mean(c.Hops), mean(c.Items), c.Seconds/float64(samples))
	}
	fmt.Fprintln(w, "Phases are means per party and modulus. Their seconds include waiting, and overlap.")
}
