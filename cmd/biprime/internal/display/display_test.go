package display

import (
	"strings"
	"testing"
	"time"

	"github.com/biprime/biprime/ceremony"
)

func TestPlainDisplayPrintsEachEventOnce(t *testing.T) {
	north, south := ceremony.Peer{Name: "north"}, ceremony.Peer{Name: "so\x1b[2Juth"}
	waiting := ceremony.Progress{Phase: ceremony.PhaseGathering, Needed: 2, Present: []ceremony.Peer{north}, Missing: []ceremony.Peer{south}}
	search := ceremony.Progress{Phase: ceremony.PhaseSearch, Present: []ceremony.Peer{north, south}, Fingerprint: "abcd", Expected: 3595}

	var out strings.Builder
	show := &Display{out: &out, start: time.Now(), showRoster: true}
	for _, p := range []ceremony.Progress{waiting, waiting, search} {
		show.Update(p)
	}
	show.lastLine = time.Now().Add(time.Hour)
	show.Update(search)
	show.lastLine = time.Now().Add(-reportInterval)
	search.Candidates, search.BytesSent, search.Notice = 4096, 2_500_000, "two\nlines"
	show.Update(search)

	var got strings.Builder
	for line := range strings.Lines(out.String()) {
		_, text, _ := strings.Cut(line, "] ")
		got.WriteString(text)
	}
	want := `gathering: 1 of 2 here (north), 1 missing (so\x1b[2Juth)
roster: north, so\x1b[2Juth
roster code: abcd (compare it aloud: everyone must see the same)
search: 0 candidates tried, about 3,595 expected, 0 B sent
two\nlines
search: 4,096 candidates tried, about 3,595 expected, 2.5 MB sent
`
	if got.String() != want {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}

func TestStatusRowFitsAndPassesTheExpectedCount(t *testing.T) {
	p := ceremony.Progress{Phase: ceremony.PhaseSearch, Candidates: 4500, Expected: 3595, BytesSent: 123_400_000}
	for width, want := range map[int]string{
		79: "search [####============] 4,500 of ~3,595 candidates (125%)  123.4 MB  2.5s",
		59: "search 4,500 of ~3,595 candidates (125%)  123.4 MB  2.5s",
		39: "search 4,500/~3,595  123.4 MB  2.5s",
		19: "search 125%  2.5s",
	} {
		if got := statusRow(p, 2500*time.Millisecond, width); got != want {
			t.Errorf("in %d columns: %q, want %q", width, got, want)
		}
	}
}

func TestNextCommandWorksUnderGoRun(t *testing.T) {
	t.Chdir("../../../..")
	for invokedAs, want := range map[string]string{
		"biprime":                           "biprime",
		"/opt/my tools/biprime":             shellWord("/opt/my tools/biprime"),
		"/tmp/go-build123/b001/exe/biprime": "go run ./cmd/biprime",
		"/cache/ab/" + strings.Repeat("ab", 32) + "-d/biprime": "go run ./cmd/biprime",
	} {
		if got := programName(invokedAs); got != want {
			t.Errorf("%s gives %s, want %s", invokedAs, got, want)
		}
	}
}

func TestWorkClockLeavesOutWaits(t *testing.T) {
	var clock WorkClock
	now := time.Now()
	for _, step := range []struct {
		phase string
		lasts time.Duration
	}{
		{ceremony.PhaseGathering, time.Hour}, {ceremony.PhaseSearch, time.Second},
		{ceremony.PhaseGathering, time.Hour}, {ceremony.PhaseSetup, time.Second}, {ceremony.PhaseSigning, time.Second},
		{ceremony.PhaseDone, time.Hour}, {ceremony.PhaseDone, 0},
	} {
		clock.Observe(step.phase, now)
		now = now.Add(step.lasts)
	}
	if clock.Total != 3*time.Second {
		t.Errorf("counted %v, want 3s", clock.Total)
	}
}

// To verify, the fingerprint is the modulus's.
func TestSummaryCallsNothingAFingerprint(t *testing.T) {
	var out strings.Builder
	s := Summary{Modulus: strings.Repeat("f", 128), Fingerprint: "abcd"}
	if err := s.Print(&out); err != nil || !strings.Contains(out.String(), "roster code  abcd") || strings.Contains(out.String(), "fingerprint") {
		t.Errorf("got %q, %v", &out, err)
	}
}

func TestSearchShowsTheSlowestLinkAndTheTimeToExpect(t *testing.T) {
	p := ceremony.Progress{
		Phase: ceremony.PhaseSearch, ExpectedTime: 250 * time.Second,
		Slowest: ceremony.Link{Peer: ceremony.Peer{Name: "so\x1buth"}, BytesPerSecond: 125e3},
	}
	const want = `on average 4 min more; slowest link: so\x1buth, 125.0 kB/s`
	for _, got := range []string{describeProgress(p), paceRow(p, 80)} {
		if !strings.HasSuffix(got, want) {
			t.Errorf("got %q, want it to end in %q", got, want)
		}
	}
}
