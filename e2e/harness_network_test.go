//go:build e2e

package e2e

import (
	"crypto/rand"
	"fmt"
	"os/exec"
	"runtime"
	"strings"
	"testing"
)

// lan is a bridge, in a namespace of its own, with machines plugged into it.
type lan struct {
	t         *testing.T
	namespace string
	subnet    string // the first three bytes of its addresses
	plugged   int
}

// machine is a namespace, and a directory that is both its home and where its
// processes run.
type machine struct {
	t         *testing.T
	name      string
	namespace string
	ip        string // on the network that it was added to
	dir       string
	installed string // a binary to run instead of the checkout's
}

// newNamespace makes a namespace that is deleted when the test ends.
func newNamespace(t *testing.T) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("network namespaces need Linux")
	}
	for _, tool := range []string{"ip", "tc", "nft"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("network namespaces need %s: %v", tool, err)
		}
	}
	name := "biprime-" + strings.ToLower(rand.Text()[:12])
	if output, err := exec.Command("ip", "netns", "add", name).CombinedOutput(); err != nil {
		t.Skipf("not allowed to make a network namespace (run as root): %v: %s", err, output)
	}
	t.Cleanup(func() { mustRun(t, "ip", "netns", "delete", name) })
	mustRun(t, "ip", "-n", name, "link", "set", "lo", "up")
	return name
}

func newLAN(t *testing.T) *lan {
	t.Helper()
	l := &lan{t: t, namespace: newNamespace(t), subnet: "10.77.0"}
	mustRun(t, "ip", "-n", l.namespace, "link", "add", "switch", "up", "type", "bridge", "mcast_snooping", "0")
	return l
}

// newMachine returns a machine with nothing but loopback.
func newMachine(t *testing.T, name string) *machine {
	t.Helper()
	return &machine{t: t, name: name, namespace: newNamespace(t), ip: "127.0.0.1", dir: t.TempDir()}
}

// add plugs in a new machine.
func (l *lan) add(name string) *machine {
	l.t.Helper()
	m := newMachine(l.t, name)
	m.ip = l.plug(m, "eth0")
	return m
}

// addParties plugs in machines named node-1 to node-n.
func (l *lan) addParties(n int) []*machine {
	l.t.Helper()
	parties := make([]*machine, n)
	for i := range parties {
		parties[i] = l.add(fmt.Sprintf("node-%d", i+1))
	}
	return parties
}

// plug gives m an interface on this network, and returns its IP address.
func (l *lan) plug(m *machine, device string) string {
	l.t.Helper()
	l.plugged++
	port, ip := fmt.Sprintf("port%d", l.plugged), fmt.Sprintf("%s.%d", l.subnet, l.plugged)
	mustRun(l.t, "ip", "-n", l.namespace, "link", "add", port, "type", "veth", "peer", "name", device, "netns", m.namespace)
	mustRun(l.t, "ip", "-n", l.namespace, "link", "set", port, "master", "switch", "up")
	m.run("ip", "address", "add", ip+"/24", "dev", device)
	m.run("ip", "link", "set", device, "up")
	return ip
}

// address returns the multiaddr of a TCP port of the machine.
func (m *machine) address(port int) string {
	return fmt.Sprintf("/ip4/%s/tcp/%d", m.ip, port)
}

// run runs a tool, such as ip or nft, inside the machine.
func (m *machine) run(command ...string) {
	m.t.Helper()
	mustRun(m.t, "ip", append([]string{"netns", "exec", m.namespace}, command...)...)
}

// limitUplink shapes what the machine sends, behind a queue as deep as a home
// router's, until lift is called.
func (m *machine) limitUplink(rate string) (lift func()) {
	m.t.Helper()
	m.run("tc", "qdisc", "add", "dev", "eth0", "root", "tbf", "rate", rate, "burst", "32kb", "latency", "400ms")
	return func() { m.run("tc", "qdisc", "delete", "dev", "eth0", "root") }
}

// partition silently drops every IPv4 and IPv6 packet between the two sides, until heal is called.
func partition(left, right []*machine) (heal func()) {
	table := "partition_" + rand.Text()[:8]
	for _, m := range left {
		m.dropFrom(table, right)
	}
	for _, m := range right {
		m.dropFrom(table, left)
	}
	return func() {
		for _, side := range [][]*machine{left, right} {
			for _, m := range side {
				m.run("nft", "delete table inet "+table)
			}
		}
	}
}

func (m *machine) dropFrom(table string, others []*machine) {
	m.t.Helper()
	var senders []string
	for _, other := range others {
		senders = append(senders, mustRun(m.t, "ip", "netns", "exec", other.namespace, "cat", "/sys/class/net/eth0/address"))
	}
	m.run("nft", fmt.Sprintf("table inet %s { chain input { type filter hook input priority 0; ether saddr { %s } drop; }; }",
		table, strings.Join(senders, ", ")))
}
