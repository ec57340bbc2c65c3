package display

import (
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mattn/go-runewidth"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/biprime/biprime/ceremony"
)

// liveStatus is the few rows at the bottom of a terminal that are redrawn.
type liveStatus struct {
	bars   *mpb.Progress // what is written to it appears above the rows
	bar    *mpb.Bar
	latest atomic.Pointer[ceremony.Progress]
}

func startLiveStatus(terminal io.Writer, start time.Time, showRoster bool) *liveStatus {
	s := &liveStatus{bars: mpb.New(mpb.WithOutput(terminal), mpb.WithRefreshRate(100*time.Millisecond))}
	s.update(ceremony.Progress{Phase: "starting"})
	row := func(text func(p ceremony.Progress, width int) string) mpb.BarFiller {
		return mpb.BarFillerFunc(func(w io.Writer, stat decor.Statistics) error {
			// A row that wraps could not be erased again.
			width := stat.AvailableWidth - 1
			_, err := io.WriteString(w, runewidth.Truncate(text(*s.latest.Load(), width), width, "…"))
			return err
		})
	}
	options := []mpb.BarOption{mpb.BarFillerTrim()}
	if showRoster {
		options = append(options, mpb.BarBtmExtender(ownLine(row(presentRow)), ownLine(row(missingRow)), ownLine(row(paceRow))))
	}
	status := row(func(p ceremony.Progress, width int) string { return statusRow(p, time.Since(start), width) })
	s.bar, _ = s.bars.Add(0, status, options...) // fails only after close
	return s
}

// ownLine ends a row with a line break, unless it is empty.
func ownLine(row mpb.BarFiller) mpb.BarFiller {
	return mpb.BarFillerFunc(func(w io.Writer, stat decor.Statistics) error {
		var text strings.Builder
		if err := row.Fill(&text, stat); err != nil || text.Len() == 0 {
			return err
		}
		_, err := fmt.Fprintln(w, text.String())
		return err
	})
}

func (s *liveStatus) update(p ceremony.Progress) { s.latest.Store(&p) }

func (s *liveStatus) close() {
	s.bar.Abort(true)
	s.bars.Wait()
}

func presentRow(p ceremony.Progress, _ int) string {
	if p.Phase != ceremony.PhaseGathering {
		return ""
	}
	return "  here: " + peerNames(p.Present)
}

func missingRow(p ceremony.Progress, _ int) string {
	if p.Phase != ceremony.PhaseGathering || len(p.Missing) == 0 {
		return ""
	}
	return "  missing: " + peerNames(p.Missing)
}

func paceRow(p ceremony.Progress, _ int) string {
	if pace := describePace(p); pace != "" && p.Phase == ceremony.PhaseSearch {
		return "  " + pace
	}
	return ""
}

// statusRow returns the fullest wording that fits the width.
func statusRow(p ceremony.Progress, elapsed time.Duration, width int) string {
	totals := Bytes(p.BytesSent) + "  " + elapsedText(elapsed)
	wordings := []string{describeProgress(p) + "  " + totals, p.Phase + "  " + totals}
	switch p.Phase {
	case ceremony.PhaseGathering:
		here := fmt.Sprintf("%d of %d here", len(p.Present), p.Needed)
		wordings = []string{
			fmt.Sprintf("gathering: %s, %d missing  %s", here, max(0, p.Needed-len(p.Present)), elapsedText(elapsed)),
			here + "  " + elapsedText(elapsed),
		}
	case ceremony.PhaseSearch:
		tried, expected := Count(p.Candidates), Count(p.Expected)
		percent := 100 * p.Candidates / max(1, p.Expected)
		long := fmt.Sprintf("%s of ~%s candidates (%d%%)  %s", tried, expected, percent, totals)
		wordings = []string{
			"search " + searchBar(p.Candidates, p.Expected) + " " + long,
			"search " + long,
			fmt.Sprintf("search %s/~%s  %s", tried, expected, totals),
			fmt.Sprintf("search %d%%  %s", percent, elapsedText(elapsed)),
		}
	}
	for _, wording := range wordings {
		if len(wording) <= width {
			return wording
		}
	}
	return wordings[len(wordings)-1]
}

// searchBar fills up at the expected count. A third of all searches go past
// it, so it then fills again with another mark.
func searchBar(tried, expected int) string {
	const cells = 16
	marks := [...]string{"=", "#"}
	filled := cells * tried / max(1, expected)
	lap, front, back := filled/cells, filled%cells, " "
	if lap > 0 {
		back = marks[(lap-1)%2]
	}
	return "[" + strings.Repeat(marks[lap%2], front) + strings.Repeat(back, cells-front) + "]"
}
