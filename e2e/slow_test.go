//go:build e2e

package e2e

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
)

func takesMinutes(t *testing.T) {
	t.Helper()
	if os.Getenv("E2E_SLOW") == "" {
		t.Skip("takes minutes: run scripts/slow.sh")
	}
}

func startOnSlowUplinks(t *testing.T, bits string) (parties []*machine, joins []*process) {
	t.Helper()
	takesMinutes(t)
	t.Parallel()
	parties = newLAN(t).addParties(2)
	for _, m := range parties {
		m.limitUplink("1mbit")
	}
	return parties, startAll(parties, "join", writeCeremony(t, parties, "--bits", bits), "--out", "out", "--json")
}

// Its messages are larger than at 1024 bits, and the whole search takes too long.
func TestSlowUplinksCarryALargerSearch(t *testing.T) {
	_, joins := startOnSlowUplinks(t, "2048")
	joins[0].waitWithoutRestart(regexp.MustCompile(`search: [1-9]`))
	t.Logf("\n%s", &joins[0].stderr)
}

func TestSlowUplinksNeedNoRestart(t *testing.T) {
	parties, joins := startOnSlowUplinks(t, "1024")
	start := time.Now()
	joins[0].waitWithoutRestart(regexp.MustCompile(`certificate saved`))
	requireSuccess(t, joins...)
	requireSameCertificate(t, certificatesOf(parties)...)
	for _, join := range joins {
		var summary struct{ Restarts *int }
		if err := json.Unmarshal([]byte(join.stdout.String()), &summary); err != nil || summary.Restarts == nil || *summary.Restarts != 0 {
			t.Errorf("%s does not report 0 restarts: %v", join.name, err)
		}
	}
	t.Logf("finished in %s:\n%s", time.Since(start).Round(time.Second), &joins[0].stderr)
}

// waitWithoutRestart fails at the first restart, rather than sit out the rest.
func (p *process) waitWithoutRestart(progress *regexp.Regexp) {
	p.t.Helper()
	for timeout, exited := time.After(time.Hour), false; !strings.Contains(p.stderr.String(), "starting again"); {
		if progress.MatchString(p.stderr.String()) {
			return
		}
		if exited {
			p.t.Fatalf("%s exited without printing %q", p.name, progress)
		}
		select {
		case <-p.stderr.written:
		case <-p.exited:
			exited = true
		case <-timeout:
			p.t.Fatalf("%s has not printed %q after an hour", p.name, progress)
		}
	}
	p.t.Fatalf("%s started again", p.name)
}
