package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/cmd/biprime/internal/outdir"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/threshold"
)

// terminal is a biprime process that runs in dir, on loopback.
type terminal struct {
	t      *testing.T
	cmd    *exec.Cmd
	stdout *bufio.Reader
	stderr *bufio.Reader
}

func openTerminal(t *testing.T, dir string, args ...string) *terminal {
	// TestMain has put this test binary on the PATH as biprime.
	cmd := exec.CommandContext(t.Context(), "biprime", args...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "BIPRIME_MDNS=false", "BIPRIME_LISTEN=/ip4/127.0.0.1/tcp/0", "BIPRIME_HOME=home",
		"HOME="+dir, "XDG_CACHE_HOME="+dir, "LocalAppData="+dir)
	stdout, err := cmd.StdoutPipe()
	certtest.Check(t, err)
	stderr, err := cmd.StderrPipe()
	certtest.Check(t, err)
	certtest.Check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return &terminal{t, cmd, bufio.NewReader(stdout), bufio.NewReader(stderr)}
}

// await returns the first line from now on that holds text.
func (p *terminal) await(stream *bufio.Reader, text string) string {
	p.t.Helper()
	for seen := ""; ; {
		line, err := stream.ReadString('\n')
		if seen += line; strings.Contains(line, text) {
			return strings.TrimSpace(line)
		}
		if err != nil {
			p.t.Fatalf("%v ended without %q:\n%s", p.cmd.Args, text, seen)
		}
	}
}

// finish requires the exit status, and returns the rest of the output.
func (p *terminal) finish(status int) (stdout, stderr []byte) {
	p.t.Helper()
	stderr, _ = io.ReadAll(p.stderr)
	stdout, _ = io.ReadAll(p.stdout)
	if _ = p.cmd.Wait(); p.cmd.ProcessState.ExitCode() != status {
		p.t.Fatalf("%v: %v, want status %d\n%s", p.cmd.Args, p.cmd.ProcessState, status, stderr)
	}
	return stdout, stderr
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func fileNames(dir string) (names []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestSeveralTerminalsInOneDirectory(t *testing.T) {
	dir := t.TempDir()
	node := openTerminal(t, dir, "bootstrap", "--home", "node")
	join := []string{
		"join", "--name", "Party", "--parties", "3", "--bits", "512", "--purpose", "sign", "--json",
		"--bootstrap", node.await(node.stdout, "/p2p/"),
	}
	arrive := func() (*terminal, string) {
		p := openTerminal(t, dir, join...)
		_, name, _ := strings.Cut(p.await(p.stderr, "making"), " as ")
		p.await(p.stderr, "gathering")
		return p, name
	}

	// The second is killed, and gets its identity back though the first is free.
	occupied, err := config.OpenIdentity(filepath.Join(dir, "home"), config.IdentityOptions{Lock: true})
	certtest.Check(t, err)
	victim, before := arrive()
	certtest.Check(t, victim.cmd.Process.Kill())
	_ = victim.cmd.Wait()
	certtest.Check(t, occupied.Close())
	restarted, after := arrive()
	if before != after {
		t.Errorf("%s came back as %s", before, after)
	}

	var summaries []display.Summary
	for _, p := range []*terminal{restarted, openTerminal(t, dir, join...), openTerminal(t, dir, join...)} {
		var s display.Summary
		stdout, _ := p.finish(0)
		certtest.Check(t, json.Unmarshal(stdout, &s))
		summaries = append(summaries, s)
		if first := summaries[0]; s.Modulus != first.Modulus || s.Fingerprint != first.Fingerprint || s.Fingerprint == "" || s.PeakMemory == 0 {
			t.Errorf("%+v\ndoes not go with\n%+v", s, first)
		}
	}
	names := fileNames(filepath.Join(dir, "biprime-party"))
	if want := []string{"certificate.json", "share-1", "share-2", "share-3"}; !slices.Equal(names, want) {
		t.Errorf("the directory holds %q, want %q", names, want)
	}
	if _, stderr := openTerminal(t, dir, join...).finish(1); !bytes.Contains(stderr, []byte("has ended")) {
		t.Errorf("a second ceremony in the same directory: %s", stderr)
	}
}

// writeListed writes ceremony.toml for north and south, each with a home in dir.
func writeListed(t *testing.T, dir string, c config.Ceremony) (config.Ceremony, []*config.Identity) {
	var identities []*config.Identity
	for _, name := range []string{"north", "south"} {
		identity, err := config.OpenIdentity(filepath.Join(dir, name), config.IdentityOptions{})
		certtest.Check(t, err)
		identities, c.Parties = append(identities, identity), append(c.Parties, config.Party{Name: name, ID: identity.ID})
	}
	text, err := c.Marshal()
	certtest.Check(t, err)
	certtest.Check(t, os.WriteFile(filepath.Join(dir, "ceremony.toml"), text, 0o600))
	return c.Normalized(), identities
}

func TestSecondProcessIsRefusedAndInterruptIsClean(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a test cannot send Ctrl-C on Windows")
	}
	dir, join := t.TempDir(), []string{"join", "ceremony.toml", "--home", "north"}
	writeListed(t, dir, config.Ceremony{Name: "net"})
	first := openTerminal(t, dir, join...)
	first.await(first.stderr, "gathering")
	if _, stderr := openTerminal(t, dir, join...).finish(1); !bytes.Contains(stderr, []byte("in use by another process")) {
		t.Errorf("the second process: %s", stderr)
	}
	certtest.Check(t, first.cmd.Process.Signal(os.Interrupt))
	if _, stderr := first.finish(1); string(stderr) != "biprime: interrupted\n" || exists(filepath.Join(dir, "biprime-net")) {
		t.Errorf("Ctrl-C printed %q, or left a directory", stderr)
	}
}

// dealTo returns a key that the parties of c have signed.
func dealTo(t *testing.T, c config.Ceremony, identities []*config.Identity) certtest.Dealt {
	dealt := certtest.New(certtest.Options{Bits: 512, Parties: 2, Purpose: c.Purpose, Threshold: c.Threshold})
	certificate := dealt.Certificate
	certificate.Ceremony = c.Describe()
	for i, party := range c.Parties {
		key, err := party.ID.ExtractPublicKey()
		certtest.Check(t, err)
		certificate.Parties[i] = cert.Party{Name: party.Name, ID: party.ID, PublicKey: key}
	}
	for _, identity := range identities {
		certtest.Check(t, certificate.Sign(identity.Key))
	}
	return dealt
}

// A party dies with its share pending, and another writes the certificate.
func TestResumeBesideTheCertificate(t *testing.T) {
	t.Chdir(t.TempDir())
	c, identities := writeListed(t, ".", config.Ceremony{Name: "net", Bits: 512, Purpose: config.PurposeSign})
	dealt := dealTo(t, c, identities)
	certificate := dealt.Certificate
	out, err := outdir.Open("out")
	certtest.Check(t, err)
	holder := 1 + slices.IndexFunc(certificate.Parties, func(p cert.Party) bool { return p.ID == identities[0].ID })
	share, err := threshold.NewShare(certificate, holder-1, dealt.Secrets[holder-1])
	certtest.Check(t, err)
	certtest.Check(t, out.SaveCertificate(certificate))
	certtest.Check(t, share.Save(fmt.Sprintf("out/pending-share-%d-%s", holder, identities[0].ID), threshold.Lock{}))

	var output strings.Builder
	join := strings.Fields("join ceremony.toml --home north --out out --mdns=false --listen /ip4/127.0.0.1/tcp/0")
	if status := execute(t.Context(), join, &output, &output); status != 0 {
		t.Fatalf("status %d:\n%s", status, &output)
	}
	if names, want := fileNames("out"), filepath.Base(out.SharePath(holder)); !slices.Equal(names, []string{"certificate.json", want}) {
		t.Errorf("the directory holds %q, want the certificate and %s", names, want)
	}
}

func TestHintTellsAPartyThatLeftFromOneThatNeverCame(t *testing.T) {
	for fingerprint, want := range map[string]string{"": "the same --name", "abcd": "when they are back"} {
		p := participant{fingerprint: fingerprint}
		if err := p.withHint(ceremony.ErrMissing); !strings.Contains(err.Error(), want) {
			t.Errorf("with fingerprint %q: %v, want %q", fingerprint, err, want)
		}
	}
}

// Ours may be the only copy of the last signature, so the journal that brings us
// back must outlast a stay that is cut short.
func TestInterruptBesideTheCertificateKeepsTheJournal(t *testing.T) {
	needSignals(t)
	dir := t.TempDir()
	c, identities := writeListed(t, dir, config.Ceremony{Name: "net", Bits: 512})
	join := []string{"join", "ceremony.toml", "--home", "north", "--out", "out"}
	crashed := openTerminal(t, dir, join...)
	crashed.await(crashed.stderr, "gathering")
	certtest.Check(t, crashed.cmd.Process.Kill())
	_ = crashed.cmd.Wait()
	out, err := outdir.Open(filepath.Join(dir, "out"))
	certtest.Check(t, err)
	certtest.Check(t, out.SaveCertificate(dealTo(t, c, identities).Certificate))

	resumed := openTerminal(t, dir, append(join, "--linger", "10m")...)
	resumed.await(resumed.stderr, "] done")
	certtest.Check(t, resumed.cmd.Process.Signal(os.Interrupt))
	if resumed.finish(0); !out.HasJournal(identities[0].ID) {
		t.Fatal("Ctrl-C took the journal")
	}
	if openTerminal(t, dir, append(join, "--linger", "0")...).finish(0); out.HasJournal(identities[0].ID) {
		t.Error("the journal outlasts a stay that has run its course")
	}
}
