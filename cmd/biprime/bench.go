package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cmd/biprime/internal/bench"
	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/cmd/biprime/internal/localnet"
	"github.com/biprime/biprime/cmd/biprime/internal/process"
	"github.com/biprime/biprime/config"
)

type benchmark struct {
	bench.Options
	moduli, keys int
	profile      string
	json         bool
}

func benchCommand() *cobra.Command {
	b := benchmark{Options: bench.Options{Ceremony: config.Ceremony{Name: "bench"}}}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure what a modulus costs on this machine",
		Long: `Run ceremonies with all parties in this process, over real libp2p on 127.0.0.1.
Each is timed from before its hosts start until every party has the certificate.

Times are also given in K, the mean time of Go's rsa.GenerateKey(2048) on one
core, measured half before and half after the ceremonies.

The number of candidates is geometric, so the mean of m moduli is uncertain by
1/sqrt(m) of itself. The row "expected" is steadier: the cost of a candidate
times the expected count, plus the fixed cost. It leaves out the rest of the
winner's batch.

With --candidates, a run stops at its winner or at that count, rounded up to
whole waves of the batches that run side by side. Work begun on the next wave
makes a candidate look dearer, so compare runs of the same count. The fixed cost
is then the set-up only, and there is no breakdown by phase.`,
		Example: `  biprime bench --moduli 50
  biprime bench --parties 4 --rtt 100ms
  biprime bench --bandwidth 20Mbit --moduli 5
  biprime bench --parties 40 --moduli 1 --candidates 1500 --json`,
		Args: onlyFlags,
		RunE: func(cmd *cobra.Command, _ []string) error { return b.run(cmd) },
	}
	addSearchFlags(cmd, &b.Ceremony, 2)
	flags := cmd.Flags()
	flags.IntVar(&b.moduli, "moduli", 20, "number of ceremonies to run")
	flags.IntVar(&b.keys, "keys", 200, "number of ordinary RSA keys to generate for K")
	flags.IntVar(&b.Candidates, "candidates", 0, "stop each ceremony after about this many candidates (default: run to the end)")
	flags.DurationVar(&b.RoundTrip, "rtt", 0, "round-trip time to add between all hosts, by a delaying proxy")
	flags.Var(&b.Bandwidth, "bandwidth", "uplink of each host, such as 20Mbit, by the same proxy (default: no limit)")
	flags.StringVar(&b.profile, "cpuprofile", "", "write a CPU profile of the ceremonies to this new `file`")
	flags.BoolVar(&b.json, "json", false, "print the report as JSON, with every run and party")
	return cmd
}

func (b *benchmark) check() error {
	switch {
	case b.moduli < 1:
		return fmt.Errorf("--moduli must be at least 1, not %d", b.moduli)
	case b.keys < 1:
		return fmt.Errorf("--keys must be at least 1, not %d", b.keys)
	case b.Candidates < 0:
		return fmt.Errorf("--candidates must not be negative, as %d is", b.Candidates)
	case b.RoundTrip < 0 || b.RoundTrip > 2*time.Second:
		return fmt.Errorf("--rtt must be 0 to 2s, not %v", b.RoundTrip)
	}
	return nil
}

func (b *benchmark) run(cmd *cobra.Command) error {
	if err := errors.Join(b.check(), checkParameters(cmd, b.Ceremony)); err != nil {
		return usageError(err)
	}
	if err := localnet.CheckFits(b.Ceremony, process.MemoryLimit()); err != nil {
		return err
	}
	report, err := b.measure(cmd.Context(), display.New(stderrOf(cmd), display.Options{}))
	if err != nil {
		return err
	}
	if b.json {
		return printJSON(cmd.OutOrStdout(), report)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), report.Text())
	return err
}

func (b *benchmark) measure(ctx context.Context, show *display.Display) (*bench.Report, error) {
	var profile *os.File
	if b.profile != "" {
		var err error
		if profile, err = os.OpenFile(b.profile, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644); err != nil {
			return nil, fmt.Errorf("--cpuprofile needs a new file: %w", err)
		}
		defer func() { _ = profile.Close() }()
	}
	show.Say("timing %d of %d keys for K", b.keys/2, b.keys)
	before, err := bench.TimeKeys(ctx, b.keys/2)
	if err != nil {
		return nil, err
	}
	runs, err := b.runCeremonies(ctx, show, profile)
	if err != nil {
		return nil, err
	}
	show.Say("timing the other keys")
	after, err := bench.TimeKeys(ctx, b.keys-len(before))
	if err != nil {
		return nil, err
	}
	return bench.NewReport(b.Options, runs, append(before, after...)), nil
}

func (b *benchmark) runCeremonies(ctx context.Context, show *display.Display, profile *os.File) ([]bench.Run, error) {
	if profile != nil {
		if err := pprof.StartCPUProfile(profile); err != nil {
			return nil, err
		}
		defer pprof.StopCPUProfile()
	}
	var runs []bench.Run
	for i := range b.moduli {
		runtime.GC() // a run should not pay for the last one's garbage
		run, err := bench.Measure(ctx, b.Options)
		if err != nil {
			return nil, err
		}
		runs = append(runs, run)
		show.Say("run %d of %d: %s candidates, %.2fs, %s", i+1, b.moduli, display.Count(run.Candidates), run.Total.Seconds, display.Bytes(run.Total.Bytes))
	}
	return runs, nil
}
