package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cmd/biprime/internal/survey"
)

const loopbackFlag = "--listen=/ip4/127.0.0.1/tcp/0"

// runSubcommand runs a subcommand without the root, which would reconfigure the
// process's logging from several goroutines.
func runSubcommand(ctx context.Context, cmd *cobra.Command, stdout io.Writer, args ...string) error {
	cmd.SetArgs(args)
	cmd.SetOut(stdout)
	cmd.SetErr(io.Discard)
	cmd.SilenceUsage = true
	return cmd.ExecuteContext(ctx)
}

func subcommandOutput(t *testing.T, cmd *cobra.Command, args ...string) string {
	t.Helper()
	var stdout strings.Builder
	if err := runSubcommand(t.Context(), cmd, &stdout, args...); err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(stdout.String())
}

// serveBootstrap returns the address that the command prints.
func serveBootstrap(t *testing.T, home string) string {
	t.Helper()
	reader, writer := io.Pipe()
	var node sync.WaitGroup
	node.Go(func() {
		_ = writer.CloseWithError(runSubcommand(t.Context(), bootstrapCommand(), writer, "--home", home, loopbackFlag))
	})
	t.Cleanup(node.Wait)
	address, err := bufio.NewReader(reader).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(address)
}

func TestCheckMeasuresLinksAndComparesFiles(t *testing.T) {
	dir := t.TempDir()
	names, bits := []string{"north", "south", "east"}, []string{"2048", "2048", "3072"}
	address := serveBootstrap(t, filepath.Join(dir, "bootstrap"))
	if id := subcommandOutput(t, idCommand(), "--home", filepath.Join(dir, "bootstrap")); !strings.HasSuffix(address, "/p2p/"+id) {
		t.Fatalf("the bootstrap node is at %s, but its ID is %s", address, id)
	}
	flags := []string{"--name=net", "--bootstrap", address}
	for _, name := range names {
		flags = append(flags, "--party", name+"="+subcommandOutput(t, idCommand(), "--home", filepath.Join(dir, name)))
	}
	outputs, errs := make([]strings.Builder, len(names)), make([]error, len(names))
	var parties sync.WaitGroup
	for i, name := range names {
		file := filepath.Join(dir, name+".toml")
		subcommandOutput(t, initCommand(), append(flags, "--bits", bits[i], "--out", file)...)
		parties.Go(func() {
			errs[i] = runSubcommand(t.Context(), checkCommand(), &outputs[i],
				file, "--home", filepath.Join(dir, name), loopbackFlag, "--mdns=false", "--timeout=2m", fmt.Sprint("--json=", i == 0))
		})
	}
	parties.Wait()

	if errs[0] == nil || errs[0].Error() != "another ceremony file at: east" {
		t.Errorf("north: %v", errs[0])
	}
	var report survey.Report
	if err := json.Unmarshal([]byte(outputs[0].String()), &report); err != nil {
		t.Fatal(err)
	}
	if len(report.Parties) != 2 || !report.Bootstrap[0].Reachable || report.Estimate == nil {
		t.Fatalf("report %+v", report)
	}
	for _, party := range report.Parties {
		if !party.Reachable || party.Path == "" || party.BytesPerSecond == 0 || party.Version == "" || party.SameFile != (party.Name == "south") {
			t.Errorf("party %+v", party)
		}
	}
	for _, line := range []string{`north +\w+ .* ms .* [kMG]B/s .* same`, `east .* differs`, `east has bits = "3072", and this node "2048"`, `Estimate: \d+ candidates`} {
		if !regexp.MustCompile("(?m)^" + line).MatchString(outputs[1].String()) {
			t.Errorf("no line %s in:\n%s", line, &outputs[1])
		}
	}
}

func TestCheckBesideAProcessThatIsNoJoin(t *testing.T) {
	dir := t.TempDir()
	home, file := filepath.Join(dir, "north"), filepath.Join(dir, "ceremony.toml")
	subcommandOutput(t, initCommand(), "--name=net", "--out", file,
		"--party", "north="+subcommandOutput(t, idCommand(), "--home", home),
		"--party", "south="+subcommandOutput(t, idCommand(), "--home", filepath.Join(dir, "south")))
	serveBootstrap(t, home)

	err := runSubcommand(t.Context(), checkCommand(), io.Discard, file, "--home", home, loopbackFlag, "--mdns=false")
	if err == nil || !strings.Contains(err.Error(), "same user and --home") {
		t.Errorf("got %v", err)
	}
}
