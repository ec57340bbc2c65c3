package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/p2p"
)

// freeAddress returns an address on loopback that nothing listens at.
func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	certtest.Check(t, err)
	defer func() { _ = listener.Close() }()
	return fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", listener.Addr().(*net.TCPAddr).Port)
}

func writeFile(t *testing.T, path string, c config.Ceremony) {
	text, err := c.Marshal()
	certtest.Check(t, err)
	certtest.Check(t, os.WriteFile(path, text, 0o600))
}

func requireText(t *testing.T, output []byte, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !bytes.Contains(output, []byte(want)) {
			t.Errorf("no %q in:\n%s", want, output)
		}
	}
}

func needSignals(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a test cannot send signals on Windows")
	}
}

// Two nodes bring keys of their own, and a supervisor starts one of them again.
func TestJoinUnderASupervisor(t *testing.T) {
	dir, address := t.TempDir(), freeAddress(t)
	c := config.Ceremony{Name: "net", Bits: 512, Purpose: config.PurposeSign}
	for name, kind := range map[string]int{"north": crypto.Secp256k1, "south": crypto.RSA} {
		key, _, err := crypto.GenerateKeyPair(kind, 2048)
		certtest.Check(t, err)
		raw, err := crypto.MarshalPrivateKey(key)
		certtest.Check(t, err)
		certtest.Check(t, os.WriteFile(filepath.Join(dir, name+".key"), raw, 0o440))
		id, _ := openTerminal(t, dir, "id", "--node-key", name+".key").finish(0)
		party, err := config.ParsePeer(address + "/p2p/" + string(id))
		certtest.Check(t, err)
		if name == "south" {
			party.Addrs = nil
		}
		c.Parties = append(c.Parties, config.Party{Name: name, ID: party.ID, Addrs: party.Addrs})
	}
	writeFile(t, filepath.Join(dir, "ceremony.toml"), c)
	t.Setenv(ceremonyVariable, "ceremony.toml")
	join := func(name string, flags ...string) *terminal {
		return openTerminal(t, dir, append([]string{"join", "--node-key", name + ".key", "--out", name, "--json"}, flags...)...)
	}
	summaryOf := func(p *terminal) (s display.Summary, stderr []byte) {
		stdout, stderr := p.finish(0)
		certtest.Check(t, json.Unmarshal(stdout, &s))
		return s, stderr
	}
	north := join("north", "--listen", address)
	summaryOf(join("south"))
	first, _ := summaryOf(north)

	again, stderr := summaryOf(join("north"))
	requireText(t, stderr, "not a new one")
	if first.Earlier || !again.Earlier || again.Modulus != first.Modulus || !slices.Equal(again.Shares, first.Shares) {
		t.Errorf("first %+v\nthen %+v", first, again)
	}
	certtest.Check(t, os.Remove(filepath.Join(dir, first.Shares[0])))
	_, stderr = join("north").finish(1)
	requireText(t, stderr, "share is not at")

	c.Bits = 768
	writeFile(t, filepath.Join(dir, "ceremony.toml"), c)
	_, stderr = join("south").finish(1)
	requireText(t, stderr, "certificate.json already exists")
}

func TestWaitForeverOutlastsTheTimeout(t *testing.T) {
	needSignals(t)
	dir := t.TempDir()
	writeListed(t, dir, config.Ceremony{Name: "net"})
	patient := openTerminal(t, dir, "join", "ceremony.toml", "--home", "north", "--timeout", "100ms", "--wait-forever")
	patient.await(patient.stderr, "gathering")
	// The file has no addresses, so this one cannot meet it, and gives up.
	openTerminal(t, dir, "join", "ceremony.toml", "--home", "south", "--timeout", "1s").finish(1)
	certtest.Check(t, patient.cmd.Process.Signal(syscall.SIGTERM))
	_, stderr := patient.finish(1)
	requireText(t, stderr, "interrupted")
}

func TestJoinAnnouncesAnAddress(t *testing.T) {
	dir, address, announced := t.TempDir(), freeAddress(t), freeAddress(t)
	_, identities := writeListed(t, dir, config.Ceremony{Name: "net"})
	t.Setenv("BIPRIME_ANNOUNCE", "meant for bootstrap")
	t.Setenv("BIPRIME_JOIN_ANNOUNCE", announced)
	north := openTerminal(t, dir, "join", "ceremony.toml", "--home", "north", "--listen", address)
	north.await(north.stderr, "gathering")

	south, err := p2p.NewHost(p2p.HostOptions{Identity: identities[1].Key, Listen: []multiaddr.Multiaddr{multiaddr.StringCast(freeAddress(t))}})
	certtest.Check(t, err)
	defer func() { _ = south.Close() }()
	certtest.Check(t, south.Connect(t.Context(), peer.AddrInfo{ID: identities[0].ID, Addrs: []multiaddr.Multiaddr{multiaddr.StringCast(address)}}))
	if addrs := south.Peerstore().Addrs(identities[0].ID); !multiaddr.Contains(addrs, multiaddr.StringCast(announced)) {
		t.Errorf("north gave the addresses %v, not %s", addrs, announced)
	}
}

func TestCheckBesideItsOwnJoin(t *testing.T) {
	dir, address := t.TempDir(), freeAddress(t)
	c, _ := writeListed(t, dir, config.Ceremony{Name: "net", Bits: 512})
	south := slices.IndexFunc(c.Parties, func(p config.Party) bool { return p.Name == "south" })
	c.Parties[south].Addrs = []multiaddr.Multiaddr{multiaddr.StringCast(address)}
	writeFile(t, filepath.Join(dir, "ceremony.toml"), c)
	c.Bits = 768
	writeFile(t, filepath.Join(dir, "edited.toml"), c)
	north := openTerminal(t, dir, "join", "ceremony.toml", "--home", "north")
	north.await(north.stderr, "gathering")

	stdout, stderr := openTerminal(t, dir, "check", "edited.toml", "--home", "north", "--timeout", "200ms").finish(1)
	requireText(t, stdout, "south  unreachable")
	requireText(t, stderr, `own join was started with another file, which has bits = "512"`)

	// A bootstrap node that never comes keeps south's check running.
	other := openTerminal(t, dir, "check", "edited.toml", "--home", "south", "--listen", address, "--timeout", "2m", "--bootstrap", freeAddress(t)+"/p2p/"+samplePeer)
	stdout, _ = openTerminal(t, dir, "check", "ceremony.toml", "--home", "north", "--timeout", "2m").finish(1)
	requireText(t, stdout, "south  direct", `south has bits = "768", and this node "512"`)
	certtest.Check(t, other.cmd.Process.Kill())
	_ = other.cmd.Wait()

	// The join is none the worse for it.
	openTerminal(t, dir, "join", "ceremony.toml", "--home", "south", "--listen", address).finish(0)
	north.finish(0)
}

const samplePeer = "12D3KooWQnTyy5cf4WbbrYVJbxLQi2T5Dfqe6bdEfVfJfdBjh91e"

func TestBootstrapRereadsItsFilesAndReportsItsHealth(t *testing.T) {
	needSignals(t)
	dir := t.TempDir()
	c, _ := writeListed(t, dir, config.Ceremony{Name: "net"})
	t.Setenv("BIPRIME_METRICS", "meant for join")
	t.Setenv("BIPRIME_BOOTSTRAP_METRICS", "127.0.0.1:0")
	node := openTerminal(t, dir, "bootstrap", "--ceremony", "ceremony.toml")
	url := strings.TrimPrefix(node.await(node.stderr, "Metrics: "), "Metrics: ")
	info, err := config.ParsePeer(node.await(node.stdout, "/p2p/"))
	certtest.Check(t, err)
	node.await(node.stderr, "Relaying for 2 parties")

	late, err := config.OpenIdentity(filepath.Join(dir, "late"), config.IdentityOptions{})
	certtest.Check(t, err)
	host, err := p2p.NewHost(p2p.HostOptions{Identity: late.Key, Listen: []multiaddr.Multiaddr{multiaddr.StringCast(freeAddress(t))}})
	certtest.Check(t, err)
	defer func() { _ = host.Close() }()
	requireServed := func(want bool) {
		t.Helper()
		if _, err := client.Reserve(t.Context(), host, info); (err == nil) != want {
			t.Fatalf("served: %v, want %v", err, want)
		}
	}
	reload := func(answer string) {
		certtest.Check(t, node.cmd.Process.Signal(syscall.SIGHUP))
		node.await(node.stderr, answer)
	}
	requireServed(false)
	certtest.Check(t, os.WriteFile(filepath.Join(dir, "ceremony.toml"), []byte("half a fi"), 0o600))
	reload("still relaying for the same parties")
	requireServed(false)
	c.Parties, c.MinParties = append(c.Parties, config.Party{Name: "late", ID: late.ID}), 0
	writeFile(t, filepath.Join(dir, "ceremony.toml"), c)
	reload("Relaying for 3 parties")
	requireServed(true)

	for address, want := range map[string]string{url: "biprime_bootstrap_peers 1\n", strings.Replace(url, "metrics", "healthz", 1): "ok\n"} {
		response, err := http.Get(address)
		certtest.Check(t, err)
		page, err := io.ReadAll(response.Body)
		certtest.Check(t, errors.Join(err, response.Body.Close()))
		requireText(t, page, want)
	}
}
