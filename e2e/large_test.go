//go:build e2e

package e2e

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

const memoryLimit = 14e9

// At 512 bits, 100 processes have a route to the relay and to nobody else. It takes
// ten minutes or so on two cores, and some 12 GB. E2E_PARTIES sets another number.
func TestLargeRosterBehindOneRelay(t *testing.T) {
	takesMinutes(t)
	n, err := strconv.Atoi(cmp.Or(os.Getenv("E2E_PARTIES"), "100"))
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("GOMAXPROCS", "1") // they share the cores, and idle threads spin
	network := newLAN(t)
	server, parties := network.add("relay"), network.addParties(n)
	disableIPv6(parties)
	for _, m := range parties {
		m.run("ip", "route", "flush", "dev", "eth0")
		m.run("ip", "route", "add", server.ip, "dev", "eth0")
	}
	relay, address := server.startBootstrap("--ceremony", writeCeremony(t, parties))
	start := time.Now()
	joins := startAll(parties, "join", writeCeremony(t, parties, "--bits", "512", "--bootstrap", address), "--mdns=false", "--out", "out")
	peak := 0.0
	for second := 1; slices.ContainsFunc(joins, (*process).isRunning); second++ {
		if time.Sleep(time.Second); second%20 == 0 {
			t.Logf("%.1f GB %s", peak/1e9, joins[0].stderr.lastLine())
		}
		if peak = max(peak, ownMemory(append(joins, relay))); peak > memoryLimit || time.Since(start) > time.Hour {
			t.Fatalf("stopped at %.1f GB, after %s", peak/1e9, time.Since(start))
		}
		for _, join := range joins {
			if strings.Contains(join.stderr.String(), "starting again") {
				t.Fatalf("%s started again", join.name)
			}
		}
	}
	requireSuccess(t, joins...)
	requireSameCertificate(t, certificatesOf(parties)...)
	t.Logf("finished in %s, with at most %.1f GB:\n%s", time.Since(start).Round(time.Second), peak/1e9, &joins[0].stdout)
}

func (o *output) lastLine() string {
	text := strings.TrimSpace(o.String())
	return text[strings.LastIndexByte(text, '\n')+1:]
}

func (p *process) isRunning() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// ownMemory adds up the resident bytes that no file backs.
func ownMemory(processes []*process) (bytes float64) {
	for _, p := range processes {
		statm, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", p.cmd.Process.Pid)) // it may have exited
		var size, resident, shared int
		_, _ = fmt.Sscan(string(statm), &size, &resident, &shared)
		bytes += float64((resident - shared) * os.Getpagesize())
	}
	return bytes
}
