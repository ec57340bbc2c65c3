//go:build e2e

// Package e2e runs the binary as separate processes in network namespaces:
//
//	sudo go test -tags e2e ./e2e
//
// It needs Linux, ip, tc and nft, and skips where it may not make a namespace.
// No namespace has a route to the machine's own network.
package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// patience bounds every wait. It is only there to end a test that hangs.
const patience = 4 * time.Minute

var buildDir string

func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == spoilCommand {
		fmt.Fprintln(os.Stderr, spoil(os.Args[2]))
		return
	}
	var err error
	if buildDir, err = os.MkdirTemp("", "biprime-e2e"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	status := m.Run()
	_ = os.RemoveAll(buildDir)
	os.Exit(status)
}

// buildOnce compiles the checkout, unless E2E_BINARY names a binary to test.
var buildOnce = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("E2E_BINARY"); path != "" {
		return filepath.Abs(path)
	}
	path := filepath.Join(buildDir, "biprime")
	if output, err := exec.Command("go", "build", "-o", path, "../cmd/biprime").CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return path, nil
})

func binary(t *testing.T) string {
	t.Helper()
	path, err := buildOnce()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func (m *machine) binary() string {
	m.t.Helper()
	if m.installed != "" {
		return m.installed
	}
	return binary(m.t)
}

// mustRun runs a program to its end, and returns its output without the last newline.
func mustRun(t *testing.T, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, &stderr)
	}
	return strings.TrimSpace(string(output))
}

// biprime runs a command that needs no network, such as id, init or verify.
func biprime(t *testing.T, args ...string) string {
	t.Helper()
	return mustRun(t, binary(t), args...)
}

// peerID returns the ID of the machine's default identity.
func (m *machine) peerID() string {
	m.t.Helper()
	return mustRun(m.t, m.binary(), "id", "--home", filepath.Join(m.dir, "config", "biprime"))
}

// certificate is where "join --out out" on this machine leaves its result.
func (m *machine) certificate() string {
	return filepath.Join(m.dir, "out", "certificate.json")
}

// writeCeremony writes a file that lists the machines by name and ID, without
// addresses, and returns its path. flags go to init.
func writeCeremony(t *testing.T, parties []*machine, flags ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "ceremony.toml")
	args := append([]string{"init", "--name", "e2e", "--out", path}, flags...)
	for _, party := range parties {
		args = append(args, "--party", party.name+"="+party.peerID())
	}
	mustRun(t, parties[0].binary(), args...)
	return path
}

// startBootstrap runs a bootstrap node, and returns it and its address.
func (m *machine) startBootstrap(flags ...string) (*process, string) {
	m.t.Helper()
	node := m.start(append([]string{"bootstrap", "--listen", m.address(4001)}, flags...)...)
	node.await("Relaying for")
	node.await("/p2p/")
	address, _, _ := strings.Cut(node.stdout.String(), "\n")
	return node, address
}

// requireSameCertificate checks that the files are identical and that they verify.
func requireSameCertificate(t *testing.T, paths ...string) {
	t.Helper()
	var first []byte
	for i, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if i == 0 {
			first = data
		} else if !bytes.Equal(data, first) {
			t.Fatalf("%s differs from %s", path, paths[0])
		}
	}
	biprime(t, "verify", paths[0])
}
