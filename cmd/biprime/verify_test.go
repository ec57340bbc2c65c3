package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
)

// runAlone runs one command, without the root, on the given standard input.
func runAlone(ctx context.Context, cmd *cobra.Command, stdin io.Reader, args ...string) (stdout, stderr string, err error) {
	var out, log bytes.Buffer
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetArgs(append([]string{}, args...))
	cmd.SetIn(stdin)
	cmd.SetOut(&out)
	cmd.SetErr(&log)
	err = cmd.ExecuteContext(ctx)
	return out.String(), log.String(), err
}

func signedAfresh(t *testing.T, dealt certtest.Dealt) io.Reader {
	dealt.Sign()
	data, err := dealt.Certificate.Marshal()
	certtest.Check(t, err)
	return bytes.NewReader(data)
}

func TestVerifyWarnsAndKeepsNamesAsText(t *testing.T) {
	dealt := certtest.New(certtest.Options{Bits: 512, Name: "x\x1b[2J\nvalid"})
	dealt.Certificate.Ceremony.Open, dealt.Certificate.Parties[0].Name = true, "\u202eeno"
	stdout, stderr, err := runAlone(t.Context(), verifyCommand(), signedAfresh(t, dealt), "-")
	certtest.Check(t, err)
	for _, want := range []string{`x\x1b[2J\nvalid`, `\u202eeno`, "512 bits is for tests only", "the roster was open"} {
		if !strings.Contains(stdout+stderr, want) {
			t.Errorf("no %q in:\n%s%s", want, stdout, stderr)
		}
	}
}

func TestVerifyAgainstACeremonyFile(t *testing.T) {
	dealt := certtest.New(certtest.Options{Bits: 512})
	ceremony := config.Ceremony{Name: "test", Bits: 512}
	for _, party := range dealt.Certificate.Parties {
		ceremony.Parties = append(ceremony.Parties, config.Party{Name: party.Name, ID: party.ID})
	}
	dealt.Certificate.Ceremony = ceremony.Describe()
	verify := func() (string, error) {
		text, err := ceremony.Marshal()
		certtest.Check(t, err)
		path := filepath.Join(t.TempDir(), "ceremony.toml")
		certtest.Check(t, os.WriteFile(path, text, 0o600))
		stdout, _, err := runAlone(t.Context(), verifyCommand(), signedAfresh(t, dealt), "-", "--ceremony", path)
		return stdout, err
	}
	if stdout, err := verify(); err != nil || !strings.Contains(stdout, "match the ceremony file") {
		t.Errorf("got %q, %v", stdout, err)
	}
	ceremony.Name = "other"
	_, err := verify()
	certtest.WantError(t, err, "another ceremony")
}

func TestVerifyDoesNotWaitForTheEndOfAPipe(t *testing.T) {
	_, _, err := runAlone(t.Context(), verifyCommand(), rand.Reader, "-")
	certtest.WantError(t, err, "standard input: too large", "4 MiB")

	silent, writer := io.Pipe()
	defer func() { _ = writer.Close() }()
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	if _, _, err := runAlone(ctx, verifyCommand(), silent, "-"); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt gives %v", err)
	}
}

func TestVerifyNamesWhoWasAbsent(t *testing.T) {
	dealt := certtest.New(certtest.Options{Bits: 512})
	away, err := config.OpenIdentity(t.TempDir(), config.IdentityOptions{})
	certtest.Check(t, err)
	ceremony := config.Ceremony{Name: "test", Bits: 512, MinParties: len(dealt.Certificate.Parties)}
	for _, party := range dealt.Certificate.Parties {
		ceremony.Parties = append(ceremony.Parties, config.Party{Name: party.Name, ID: party.ID})
	}
	ceremony.Parties = append(ceremony.Parties, config.Party{Name: "west", ID: away.ID})
	dealt.Certificate.Ceremony = ceremony.Describe()
	text, err := ceremony.Marshal()
	certtest.Check(t, err)
	path := filepath.Join(t.TempDir(), "ceremony.toml")
	certtest.Check(t, os.WriteFile(path, text, 0o600))

	stdout, stderr, err := runAlone(t.Context(), verifyCommand(), signedAfresh(t, dealt), "-", "--ceremony", path)
	certtest.Check(t, err)
	if strings.Count(stdout, "(absent)") != 1 || !strings.Contains(stdout, away.ID.String()+"  west (absent)") || !strings.HasSuffix(stderr, ": west\n") {
		t.Errorf("west alone was absent:\n%s%s", stdout, stderr)
	}
	stdout, _, err = runAlone(t.Context(), verifyCommand(), signedAfresh(t, dealt), "-", "--ceremony", path, "--json")
	certtest.Check(t, err)
	var report verifyReport
	certtest.Check(t, json.Unmarshal([]byte(stdout), &report))
	if want := []verifiedParty{{"west", away.ID.String()}}; !slices.Equal(report.Absent, want) {
		t.Errorf("absent: %v, want %v", report.Absent, want)
	}

	// A certificate may name them itself, and must then agree with the file.
	dealt.Certificate.Absent = []cert.Invitee{{Name: "east", ID: away.ID}}
	if stdout, _, err = runAlone(t.Context(), verifyCommand(), signedAfresh(t, dealt), "-"); !strings.Contains(stdout, "east (absent)") {
		t.Errorf("without the file: %q, %v", stdout, err)
	}
	_, _, err = runAlone(t.Context(), verifyCommand(), signedAfresh(t, dealt), "-", "--ceremony", path)
	certtest.WantError(t, err, `"east"`, `"west"`)
}

func TestVerifyWarnsOfADemo(t *testing.T) {
	const warning = "biprime demo"
	_, stderr, err := runAlone(t.Context(), verifyCommand(), nil, filepath.Join("..", "..", "cert", "testdata", "v1", "certificate.json"))
	if err != nil || !strings.Contains(stderr, warning) {
		t.Errorf("a certificate of the first release's demo: %q, %v", stderr, err)
	}
	namesake := certtest.New(certtest.Options{Bits: 512, Name: demoName})
	namesake.Certificate.Parties[0].Name = "north"
	_, stderr, err = runAlone(t.Context(), verifyCommand(), signedAfresh(t, namesake), "-")
	if err != nil || strings.Contains(stderr, warning) {
		t.Errorf("a real ceremony of that name: %q, %v", stderr, err)
	}
}

func TestVerifyClaimsOnlyWhatTheCertificateShows(t *testing.T) {
	for _, test := range []struct {
		version          int
		protocol, caveat string
	}{{2, "sieve", ""}, {2, "classic", "classic"}, {1, "sieve", "version 1"}} {
		dealt := certtest.New(certtest.Options{Bits: 512, Version: test.version})
		dealt.Certificate.Ceremony.Protocol = test.protocol
		verify := func(flags ...string) (string, string, error) {
			return runAlone(t.Context(), verifyCommand(), signedAfresh(t, dealt), append(flags, "-")...)
		}
		stdout, stderr, err := verify()
		certtest.Check(t, err)
		shown, _, _ := strings.Cut(stdout, "It does not show")
		if strings.Contains(shown, "primes are large") != (test.version == 2) || !strings.Contains(stderr, test.caveat) ||
			strings.Contains(stdout, "if one signer is honest") != (test.caveat == "") {
			t.Errorf("%+v:\n%s%s", test, stdout, stderr)
		}
		stdout, _, err = verify("--json")
		var report verifyReport
		certtest.Check(t, errors.Join(err, json.Unmarshal([]byte(stdout), &report)))
		if report.Version != test.version || report.Caveats == nil || (len(report.Caveats) == 0) != (test.caveat == "") {
			t.Errorf("%+v: version %d, caveats %q", test, report.Version, report.Caveats)
		}
		if stdout, _, err = verify("--strict"); test.caveat == "" {
			certtest.Check(t, err)
		} else if certtest.WantError(t, err, "--strict", test.caveat); stdout != "" {
			t.Errorf("%+v: a refusal printed %q", test, stdout)
		}
	}
}
