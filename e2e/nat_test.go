//go:build e2e

package e2e

import (
	"fmt"
	"testing"
)

// behindNAT puts a new machine behind a router of its own on internet.
func behindNAT(t *testing.T, internet *lan, name string) (m, router *machine) {
	t.Helper()
	home := newLAN(t)
	home.subnet = fmt.Sprint("10.77.", internet.plugged)
	router = internet.add(name + "-router")
	gateway := home.plug(router, "eth1")
	router.run("sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward")
	router.run("nft", `table ip router {
		chain out { type nat hook postrouting priority 100; oifname "eth0" masquerade; }
		chain in { type filter hook input priority 0; iifname "eth0" drop; }
	}`)
	m = home.add(name)
	m.run("ip", "route", "add", internet.subnet+".0/24", "via", gateway)
	return m, router
}

// This runs alone, since a punch that takes over two seconds is given up.
func TestHolePunchingReplacesTheRelay(t *testing.T) {
	internet := newLAN(t)
	// libp2p punches holes only between addresses that look public. These exist
	// on this bridge alone.
	internet.subnet = "11.77.0"
	_, address := internet.add("relay").startBootstrap()
	first, _ := behindNAT(t, internet, "node-1")
	second, _ := behindNAT(t, internet, "node-2")
	parties := []*machine{first, second}
	file := writeCeremony(t, parties, "--bootstrap", address)
	// With no route to the other's private address, a party that comes late is
	// on the relay within moments of its start.
	check := []string{"check", file, "--mdns=false", "--json", "--timeout", "3m"}
	early := parties[0].start(check...)
	early.await("Looking for")
	late := parties[1].start(check...)
	if got := pathsOf(t, early) + pathsOf(t, late); got != "map[node-2:direct]map[node-1:direct]" {
		t.Errorf("paths %s", got)
	}
}

// No hole is punched on a private network, and the relay serves two others.
func TestAnAnnouncedPortLeadsThroughTheRouter(t *testing.T) {
	t.Parallel()
	campus := newLAN(t)
	_, address := campus.add("bootstrap").startBootstrap("--ceremony", writeCeremony(t, campus.addParties(2)))
	forwarded, router := behindNAT(t, campus, "node-1")
	hidden, _ := behindNAT(t, campus, "node-2")
	router.run("nft", "table ip forwarding { chain in { type nat hook prerouting priority -100; tcp dport 14001 dnat to "+forwarded.ip+":4001; }; }")
	parties := []*machine{forwarded, hidden}
	join := []string{"join", writeCeremony(t, parties, "--bits", "512", "--bootstrap", address), "--mdns=false", "--out", "out"}
	requireOneResult(t, parties, hidden.start(join...),
		forwarded.start(append(join, "--listen", "/ip4/0.0.0.0/tcp/4001", "--announce", router.address(14001))...))
}
