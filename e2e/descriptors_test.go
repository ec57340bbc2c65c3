//go:build e2e

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// limitFiles lets each biprime on the machine have only so many files open.
func (m *machine) limitFiles(count int) {
	m.t.Helper()
	wrapper := filepath.Join(m.dir, "limited")
	script := fmt.Sprintf("#!/bin/sh\nulimit -n %d\nexec '%s' \"$@\"\n", count, m.binary())
	if err := os.WriteFile(wrapper, []byte(script), 0o700); err != nil {
		m.t.Fatal(err)
	}
	m.installed = wrapper
}

func TestAPartyOutOfFileDescriptorsSaysSo(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"listed", "open"} {
		t.Run(kind, func(t *testing.T) {
			parties := newLAN(t).addParties(10)
			join := []string{"join", "--name", "party", "--parties", "10"}
			if kind == "listed" {
				join = []string{"join", writeCeremony(t, parties)}
			}
			for _, other := range startAll(parties[1:], join...) {
				other.await("9 of 10 here")
			}
			parties[0].limitFiles(16)
			starved := parties[0].start(append(join, "--timeout", "10s")...)
			status := starved.wait()
			if _, message, _ := strings.Cut(starved.stderr.String(), "biprime: "); status != 1 || !strings.Contains(message, "run out of file descriptors") {
				t.Errorf("status %d: %s", status, message)
			}
		})
	}
}
