//go:build e2e

package e2e

import (
	"regexp"
	"strconv"
	"testing"
	"time"
)

// countMDNS counts the mDNS packets that pass on the network from now on.
func (l *lan) countMDNS() (soFar func() int) {
	l.t.Helper()
	bystander := l.add("bystander")
	bystander.run("nft", "table inet count { chain in { type filter hook prerouting priority 0; udp dport 5353 counter; }; }")
	return func() int {
		listing := mustRun(l.t, "ip", "netns", "exec", bystander.namespace, "nft", "list table inet count")
		packets, err := strconv.Atoi(regexp.MustCompile(`packets (\d+)`).FindStringSubmatch(listing)[1])
		if err != nil {
			l.t.Fatal(err)
		}
		return packets
	}
}

// mdnsRate returns the packets a second.
func (l *lan) mdnsRate(window time.Duration) float64 {
	l.t.Helper()
	count := l.countMDNS()
	time.Sleep(window)
	return float64(count()) / window.Seconds()
}

// sixteenWaiting returns a network on which all but one of a ceremony have met.
func sixteenWaiting(t *testing.T) *lan {
	t.Helper()
	network := newLAN(t)
	for _, join := range startAll(network.addParties(16), "join", "--name", "party", "--parties", "17") {
		join.await("16 of 17 here")
	}
	return network
}

func TestSlowWaitingPartiesBackOff(t *testing.T) {
	takesMinutes(t)
	network := sixteenWaiting(t)
	early, late := network.mdnsRate(16*time.Second), network.mdnsRate(64*time.Second)
	t.Logf("%.1f packets a second at first, then %.1f", early, late)
	if early > 30 || late > 3 || late == 0 {
		t.Error("too many, or none")
	}
}

func TestMDNSStopsOnceAllHaveMet(t *testing.T) {
	t.Parallel()
	network := newLAN(t)
	parties := network.addParties(2)
	parties[0].limitUplink("8mbit") // so that the search lasts
	for _, join := range startAll(parties, "join", "--name", "party", "--parties", "2", "--bits", "4096") {
		join.await("search:")
	}
	// The last announcements of a new address may still come. After them, a party
	// that merely backed off would ask at least once in any 17 seconds.
	count := network.countMDNS()
	for start, since, seen := time.Now(), time.Now(), 0; time.Since(since) < 17*time.Second; time.Sleep(time.Second) {
		if now := count(); now != seen {
			since, seen = time.Now(), now
		}
		if since.Sub(start) > 40*time.Second {
			t.Fatalf("mDNS goes on: %d packets so far", seen)
		}
	}
}
