//go:build e2e

package e2e

import (
	"encoding/json"
	"os"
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

func TestSlowUplinksNeedNoRestart(t *testing.T) {
	takesMinutes(t)
	parties := newLAN(t).addParties(2)
	for _, m := range parties {
		m.limitUplink("1mbit")
	}
	joins := startAll(parties, "join", writeCeremony(t, parties, "--bits", "1024"), "--out", "out", "--json")
	start := time.Now()
	for _, join := range joins {
		join.waitWithoutRestart(time.Hour)
	}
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
func (p *process) waitWithoutRestart(limit time.Duration) {
	p.t.Helper()
	for timeout := time.After(limit); !strings.Contains(p.stderr.String(), "starting again"); {
		select {
		case <-p.stderr.written:
		case <-p.exited:
			return
		case <-timeout:
			p.t.Fatalf("%s has not exited after %s", p.name, limit)
		}
	}
	p.t.Fatalf("%s started again", p.name)
}
