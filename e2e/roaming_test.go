//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"
)

// joinQuickly is an open ceremony of two whose search costs next to nothing.
var joinQuickly = []string{"join", "--name", "party", "--parties", "2", "--bits", "512", "--out", "out", "--timeout", "90s"}

func requireOneResult(t *testing.T, parties []*machine, joins ...*process) {
	t.Helper()
	requireSuccess(t, joins...)
	for _, join := range joins {
		if strings.Contains(join.stderr.String(), "ERROR") {
			t.Errorf("%s logged an error", join.name)
		}
	}
	requireSameCertificate(t, certificatesOf(parties)...)
}

func TestMDNSUsesANetworkThatComesUpLater(t *testing.T) {
	t.Parallel()
	parties := []*machine{newMachine(t, "node-1"), newMachine(t, "node-2")}
	joins := startAll(parties, joinQuickly...)
	network := newLAN(t)
	for i, join := range joins {
		join.await("1 of 2 here")
		network.plug(parties[i], "eth0")
	}
	requireOneResult(t, parties, joins...)
}

func TestMDNSFollowsAMoveToAnotherNetwork(t *testing.T) {
	t.Parallel()
	office := newLAN(t)
	office.subnet = "10.77.1"
	parties := []*machine{newLAN(t).add("node-1"), office.add("node-2")}
	disableIPv6(parties)
	joins := startAll(parties, joinQuickly...)
	joins[0].await("1 of 2 here")
	joins[1].await("1 of 2 here")
	parties[0].run("ip", "link", "delete", "eth0")
	office.plug(parties[0], "eth0")
	requireOneResult(t, parties, joins...)
}

// renumber gives the machine another address, as a new DHCP lease would.
func (m *machine) renumber(ip string) {
	m.t.Helper()
	m.run("ip", "-4", "address", "flush", "dev", "eth0")
	m.run("ip", "address", "add", ip+"/24", "dev", "eth0")
	m.ip = ip
}

func TestPartiesWhoseAddressesChangeMidRunMeetAgain(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		way   string
		moved int
	}{{"mDNS", 1}, {"mDNS", 2}, {"DHT", 2}} {
		way := test.way
		t.Run(fmt.Sprint(test.moved, " by ", way), func(t *testing.T) {
			t.Parallel()
			network := newLAN(t)
			parties := network.addParties(2)
			disableIPv6(parties)
			settings := []string{"--bits", "1024"}
			if way == "DHT" {
				// The relay serves two others, so only the new addresses can help.
				_, address := network.add("bootstrap").startBootstrap("--ceremony", writeCeremony(t, network.addParties(2)))
				settings = append(settings, "--bootstrap", address)
			}
			lift := parties[0].limitUplink("200kbit") // so that no search is over before the change
			joins := startAll(parties, "join", writeCeremony(t, parties, settings...), "--out", "out", "--timeout", "45s", fmt.Sprint("--mdns=", way == "mDNS"))
			joins[0].await("setup")
			for i, m := range parties[:test.moved] {
				m.renumber(fmt.Sprint("10.77.0.", 101+i))
			}
			lift()
			requireOneResult(t, parties, joins...)
		})
	}
}

// Linux also lets one socket join only 20 multicast groups.
func TestMDNSAnnouncesTheLANAmongManyBridges(t *testing.T) {
	t.Parallel()
	parties := []*machine{newMachine(t, "node-1"), newMachine(t, "node-2")}
	disableIPv6(parties)
	network := newLAN(t)
	for _, m := range parties {
		var script strings.Builder
		for i := range 24 {
			fmt.Fprintf(&script, "link add br%[1]d up type bridge\nlink add in%[1]d up master br%[1]d type veth peer name out%[1]d\nlink set out%[1]d up\n", i)
			fmt.Fprintf(&script, "address add 10.1.%[1]d.1/24 dev br%[1]d\n", i)
		}
		m.run("sh", "-c", `printf %s "$0" | ip -batch -`, script.String())
		network.plug(m, "eth0")
	}
	requireOneResult(t, parties, startAll(parties, joinQuickly...)...)
}

func TestPartiesMeetOnLinkLocalAddresses(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func([]*machine){
		"IPv6": func(parties []*machine) {
			for _, m := range parties {
				m.run("ip", "-4", "address", "flush", "dev", "eth0")
			}
		},
		"IPv6 on one side": func(parties []*machine) { parties[0].run("ip", "-4", "address", "flush", "dev", "eth0") },
		"IPv4": func(parties []*machine) {
			disableIPv6(parties)
			parties[0].renumber("169.254.7.1")
			parties[1].renumber("169.254.7.2")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			parties := newLAN(t).addParties(2)
			prepare(parties)
			requireOneResult(t, parties, startAll(parties, joinQuickly...)...)
		})
	}
}

func TestBootstrapServesWithOneIPVersion(t *testing.T) {
	t.Parallel()
	for prefix, prepare := range map[string]func(int, *machine){
		"/ip4/10.77.0.": func(_ int, m *machine) { disableIPv6([]*machine{m}) },
		"/ip6/fd77::": func(i int, m *machine) {
			m.run("ip", "-4", "address", "flush", "dev", "eth0")
			m.run("ip", "address", "add", fmt.Sprintf("fd77::%d/64", i+1), "dev", "eth0", "nodad")
		},
	} {
		t.Run(prefix[1:4], func(t *testing.T) {
			machines := newLAN(t).addParties(3)
			for i, m := range machines {
				prepare(i, m)
			}
			node, parties := machines[0].start("bootstrap"), machines[1:]
			node.await("/p2p/")
			address, _, _ := strings.Cut(node.stdout.String(), "\n")
			if !strings.HasPrefix(address, prefix) {
				t.Fatalf("its first address is %s", address)
			}
			requireOneResult(t, parties, startAll(parties, append([]string{"join", "--mdns=false", "--bootstrap", address}, joinQuickly[1:]...)...)...)
		})
	}
}
