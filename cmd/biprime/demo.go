package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/cmd/biprime/internal/localnet"
	"github.com/biprime/biprime/cmd/biprime/internal/outdir"
	"github.com/biprime/biprime/cmd/biprime/internal/process"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

// demoName is the ceremony's name, by which verify knows its certificates.
const demoName = "demo"

type demo struct {
	ceremony config.Ceremony
	out      string
	json     bool
	readLock func() (threshold.Lock, error)
}

func demoCommand() *cobra.Command {
	d := demo{ceremony: config.Ceremony{Name: demoName}}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a whole ceremony on this machine",
		Long: `Run a whole ceremony among real libp2p hosts on 127.0.0.1, and write
DIR/certificate.json. With --purpose sign or decrypt, also write the shares
DIR/share-1 to DIR/share-n.

One process holds every party's secrets, so others have no reason to trust the
result. For a real ceremony, each party runs 'biprime join'. A size that would
not fit this machine's memory is refused.`,
		Example: `  biprime demo
  biprime demo --parties 5 --purpose sign --threshold 3 --out key`,
		Args: onlyFlags,
		RunE: func(cmd *cobra.Command, _ []string) error { return d.run(cmd) },
	}
	addSearchFlags(cmd, &d.ceremony, 4)
	addPurposeFlags(cmd, &d.ceremony)
	cmd.Flags().StringVar(&d.out, "out", "", "`directory` for the results (default: a new biprime-demo, biprime-demo-2, ...)")
	cmd.Flags().BoolVar(&d.json, "json", false, "print the summary as JSON, with the costs by party and phase")
	d.readLock = addLockFlags(cmd)
	return cmd
}

func (d *demo) run(cmd *cobra.Command) error {
	if err := checkParameters(cmd, d.ceremony); err != nil {
		return err
	}
	d.ceremony = d.ceremony.Normalized()
	if err := localnet.CheckFits(d.ceremony, process.MemoryLimit()); err != nil {
		return err
	}
	lock, err := lockFor(cmd, d.ceremony, d.readLock)
	if err != nil {
		return err
	}
	dir, err := d.openOut()
	if err != nil {
		return err
	}
	defer dir.RemoveIfUnused()

	result, err := d.perform(cmd.Context(), newDisplay(cmd, false), dir, lock)
	if loss := dir.ReportLoss(cmd.OutOrStdout()); loss != nil {
		return loss
	}
	if err != nil {
		return err
	}
	s := summarizeDemo(result, dir)
	return printSummary(cmd, s, d.json, "verify", s.Certificate)
}

func (d *demo) openOut() (*outdir.Dir, error) {
	if d.out == "" {
		return outdir.Fresh(outdir.NameFor(d.ceremony.Name))
	}
	dir, err := outdir.Open(d.out)
	if err != nil {
		return nil, err
	}
	return dir, dir.CheckUnused()
}

func (d *demo) perform(ctx context.Context, show *display.Display, dir *outdir.Dir, lock threshold.Lock) (*localnet.Result, error) {
	defer show.Close()
	announce(show, d.ceremony, "on 127.0.0.1")
	result, err := localnet.Run(ctx, localnet.Options{
		Ceremony:  d.ceremony,
		Progress:  show.Update,
		SaveShare: func(share *threshold.Share) error { return dir.ReplaceShare(share, lock) },
	})
	if err != nil {
		return nil, err
	}
	return result, dir.SaveCertificate(result.Certificate)
}

func summarizeDemo(result *localnet.Result, dir *outdir.Dir) *display.Summary {
	s := display.NewSummary(result.Certificate, dir.CertificatePath(), result.Elapsed)
	s.Candidates, s.Restarts = result.Parties[0].Candidates, result.Parties[0].Restarts
	for i, party := range result.Parties {
		s.AddCosts(party.Name, party.BytesSent, party.Costs)
		if s.Threshold > 0 {
			s.Shares = append(s.Shares, dir.SharePath(i+1))
		}
	}
	return s
}
