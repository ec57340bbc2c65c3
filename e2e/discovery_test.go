//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

func certificatesOf(parties []*machine) []string {
	var paths []string
	for _, party := range parties {
		paths = append(paths, party.certificate())
	}
	return paths
}

// finishTogether runs join on every machine, and requires one certificate.
func finishTogether(t *testing.T, parties []*machine, args ...string) {
	t.Helper()
	requireSuccess(t, startAll(parties, append([]string{"join", "--out", "out"}, args...)...)...)
	requireSameCertificate(t, certificatesOf(parties)...)
}

func disableIPv6(machines []*machine) {
	const setting = "/proc/sys/net/ipv6/conf/all/disable_ipv6"
	for _, m := range machines {
		m.run("sh", "-c", "[ ! -e "+setting+" ] || echo 1 > "+setting)
	}
}

func TestLaptopsMeetByMDNSAlone(t *testing.T) {
	t.Parallel()
	finishTogether(t, newLAN(t).addParties(3), "--name", "party", "--parties", "3")
}

func TestListedPartiesMeetByMDNSWithoutIPv6(t *testing.T) {
	t.Parallel()
	parties := newLAN(t).addParties(3)
	disableIPv6(parties)
	finishTogether(t, parties, writeCeremony(t, parties))
}

func TestTerminalsShareOneHomeAndDirectory(t *testing.T) {
	t.Parallel()
	for name, newLaptop := range map[string]func(*testing.T) *machine{
		"on a network": func(t *testing.T) *machine { return newLAN(t).add("laptop") },
		"offline":      func(t *testing.T) *machine { return newMachine(t, "laptop") },
	} {
		t.Run(name, func(t *testing.T) {
			laptop := newLaptop(t)
			requireSuccess(t, startAll([]*machine{laptop, laptop, laptop}, "join", "--name", "party", "--parties", "3")...)
			var found []string
			for _, pattern := range []string{"certificate.json", "*/certificate.json"} {
				paths, _ := filepath.Glob(filepath.Join(laptop.dir, pattern))
				found = append(found, paths...)
			}
			if len(found) == 0 {
				t.Fatal("no certificate")
			}
			requireSameCertificate(t, found...)
		})
	}
}

func TestMDNSFindsAPartyOnceTheNetworkIsBack(t *testing.T) {
	t.Parallel()
	parties := newLAN(t).addParties(2)
	file := writeCeremony(t, parties)
	heal := partition(parties[:1], parties[1:])
	checks := startAll(parties, "check", file, "--timeout", "3m")
	for _, check := range checks {
		check.await("Looking for")
	}
	heal()
	requireSuccess(t, checks...)
}

func TestNoMulticastIsAClearError(t *testing.T) {
	t.Parallel()
	laptop := newLAN(t).add("laptop")
	laptop.run("ip", "link", "set", "eth0", "multicast", "off")
	join := laptop.start("join", "--name", "party", "--parties", "3", "--listen", laptop.address(0))
	if status := join.wait(); status != 1 || !strings.Contains(join.stderr.String(), "no network with multicast") {
		t.Errorf("status %d", status)
	}
}

func TestNoMulticastIsOnlyANoticeForListedParties(t *testing.T) {
	t.Parallel()
	parties := newLAN(t).addParties(2)
	parties[0].run("ip", "link", "set", "eth0", "multicast", "off")
	join := parties[0].start("join", writeCeremony(t, parties), "--listen", parties[0].address(0))
	join.await("mDNS is off")
	join.await("1 missing (node-2)")
}

func TestPartiesMeetByDHTAlone(t *testing.T) {
	t.Parallel()
	network := newLAN(t)
	_, address := network.add("bootstrap").startBootstrap()
	t.Run("listed", func(t *testing.T) {
		parties := network.addParties(3)
		finishTogether(t, parties, writeCeremony(t, parties, "--bootstrap", address), "--mdns=false")
	})
	t.Run("open", func(t *testing.T) {
		finishTogether(t, network.addParties(3), "--name", "party", "--parties", "3", "--bootstrap", address, "--mdns=false")
	})
}

// relayedPair returns three parties, of which the first two cannot reach each
// other, and a file that names a relay restricted to the three.
func relayedPair(t *testing.T) (parties []*machine, file string) {
	t.Helper()
	network := newLAN(t)
	parties = network.addParties(3)
	partition(parties[:1], parties[1:2])
	_, address := network.add("relay").startBootstrap("--ceremony", writeCeremony(t, parties))
	return parties, writeCeremony(t, parties, "--bootstrap", address)
}

func TestTwoPartiesOnlyThroughTheRelay(t *testing.T) {
	t.Parallel()
	parties, file := relayedPair(t)
	finishTogether(t, parties, file, "--mdns=false")
}

func TestRelayedCeremonySurvivesTheRelaysRestart(t *testing.T) {
	t.Parallel()
	network := newLAN(t)
	parties, server := network.addParties(2), network.add("relay")
	partition(parties[:1], parties[1:])
	relay, address := server.startBootstrap()
	// At 4 MB/s, even the luckiest search outlasts the kill.
	lift := server.limitUplink("32mbit")
	joins := startAll(parties, "join", writeCeremony(t, parties, "--bootstrap", address), "--mdns=false", "--out", "out")
	joins[0].await("setup")
	relay.kill()
	lift()
	server.startBootstrap()
	requireSuccess(t, joins...)
	requireSameCertificate(t, certificatesOf(parties)...)
}

func TestTwelvePartiesBehindOneAddress(t *testing.T) {
	t.Parallel()
	network := newLAN(t)
	_, address := network.add("bootstrap").startBootstrap()
	server := network.add("server")
	var joins []*process
	var certificates []string
	for i := range 12 {
		dir := fmt.Sprint("party-", i)
		joins = append(joins, server.start("join", "--name", "crowd", "--parties", "12", "--bits", "1024",
			"--home", dir, "--out", dir, "--listen", server.address(0), "--bootstrap", address, "--mdns=false"))
		certificates = append(certificates, filepath.Join(server.dir, dir, "certificate.json"))
	}
	requireSuccess(t, joins...)
	requireSameCertificate(t, certificates...)
}

// pathsOf waits for "check --json" to succeed, and returns the path to each party.
func pathsOf(t *testing.T, check *process) string {
	t.Helper()
	requireSuccess(t, check)
	var report struct{ Parties []struct{ Name, Path string } }
	if err := json.Unmarshal([]byte(check.stdout.String()), &report); err != nil {
		t.Fatal(err)
	}
	paths := map[string]string{}
	for _, party := range report.Parties {
		paths[party.Name] = party.Path
	}
	return fmt.Sprint(paths)
}

func TestCheckTellsDirectFromRelayed(t *testing.T) {
	t.Parallel()
	parties, file := relayedPair(t)
	checks := startAll(parties, "check", file, "--mdns=false", "--json", "--timeout", "3m")
	for i, want := range []string{
		"map[node-2:relay node-3:direct]", "map[node-1:relay node-3:direct]", "map[node-1:direct node-2:direct]",
	} {
		if got := pathsOf(t, checks[i]); got != want {
			t.Errorf("%s sees %s, want %s", parties[i].name, got, want)
		}
	}
}

func TestCheckThenJoinWhileOthersWait(t *testing.T) {
	t.Parallel()
	parties, file := relayedPair(t)
	join := []string{"join", file, "--mdns=false", "--out", "out"}
	waiting := startAll(parties[1:], join...)
	if got := pathsOf(t, parties[0].start("check", file, "--mdns=false", "--json", "--timeout", "3m")); got != "map[node-2:relay node-3:direct]" {
		t.Errorf("paths %s", got)
	}
	requireSuccess(t, append(waiting, parties[0].start(join...))...)
	requireSameCertificate(t, certificatesOf(parties)...)
}
