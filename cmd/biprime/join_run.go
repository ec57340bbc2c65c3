package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/cmd/biprime/internal/metrics"
	"github.com/biprime/biprime/cmd/biprime/internal/outdir"
	"github.com/biprime/biprime/config"
)

// A participant connects one party's ceremony to its files and its terminal.
type participant struct {
	options ceremony.Options
	file    string   // of the ceremony; "" for an open one
	node    []string // this node's flags, for a hint to run check
	dir     *outdir.Dir
	self    peer.ID
	files   *outdir.Party
	metrics *metrics.Ceremony // nil without --metrics
	json    bool

	fingerprint string // of the latest roster
	work        display.WorkClock
}

func (p *participant) takePart(cmd *cobra.Command) error {
	stored, err := p.files.Resume(p.options.Ceremony)
	if err != nil {
		return err
	}
	result, err := p.perform(cmd.Context(), newDisplay(cmd, true), stored)
	if loss := p.dir.ReportLoss(cmd.OutOrStdout()); loss != nil {
		return loss
	}
	if err != nil {
		return p.withHint(err)
	}
	s, err := p.summarize(result)
	if err != nil {
		return err
	}
	next := []string{"verify", s.Certificate}
	if p.file != "" {
		next = append(next, "--ceremony", p.file)
	}
	return printSummary(cmd, s, p.json, next...)
}

func (p *participant) perform(ctx context.Context, show *display.Display, stored *cert.Certificate) (*ceremony.Result, error) {
	defer show.Close()
	p.files.Say = show.Say
	announce(show, p.options.Ceremony, "as "+p.name())
	if p.metrics != nil {
		show.Say("metrics: http://%s/metrics", p.metrics.Address)
	}
	opts := p.options
	opts.SaveShare, opts.DiscardShare, opts.SaveCertificate = p.files.SaveShare, p.files.DiscardShare, p.files.SaveCertificate
	opts.Progress = func(progress ceremony.Progress) {
		p.work.Observe(progress.Phase, time.Now())
		if progress.Fingerprint != "" {
			p.fingerprint = progress.Fingerprint
		}
		if p.metrics != nil {
			p.metrics.Update(progress)
		}
		show.Update(progress)
	}
	if stored != nil {
		show.Say("resuming a ceremony that has reached its certificate")
		return p.finishStored(ctx, opts, stored)
	}
	result, err := ceremony.Run(ctx, opts)
	if errors.Is(err, context.Canceled) && p.dir.Saved() != nil {
		return p.resultOf(p.dir.Saved()), nil // only the wait for stragglers was cut short
	}
	return result, err
}

// finishStored ends a ceremony that this party left after its certificate was
// written. The others may be gone, or may still lack this party's signature, so
// it rejoins for as long as it would have lingered.
func (p *participant) finishStored(ctx context.Context, opts ceremony.Options, stored *cert.Certificate) (*ceremony.Result, error) {
	result := p.resultOf(stored)
	if err := p.files.SaveCertificate(stored); err != nil {
		return nil, err
	}
	if result.TookPart && p.dir.HasJournal(p.self) {
		ctx, cancel := context.WithTimeout(ctx, opts.Linger)
		defer cancel()
		_, _ = ceremony.Run(ctx, opts) // a courtesy: this party has all that it needs
	}
	return result, p.files.RemoveJournal()
}

func (p *participant) resultOf(c *cert.Certificate) *ceremony.Result {
	return &ceremony.Result{Certificate: c, TookPart: p.files.TookPart(c)}
}

func (p *participant) name() string {
	parties, self := p.options.Ceremony.Parties, p.self
	if i := slices.IndexFunc(parties, func(party config.Party) bool { return party.ID == self }); i >= 0 {
		return parties[i].Name
	}
	return config.Nickname(self)
}

func (p *participant) summarize(result *ceremony.Result) (*display.Summary, error) {
	s := display.NewSummary(result.Certificate, p.dir.CertificatePath(), p.work.Total)
	s.TookPart, s.Candidates, s.Restarts = result.TookPart, result.Candidates, result.Restarts
	s.AddCosts(p.name(), result.BytesSent, result.Costs)
	if !s.TookPart {
		return s, nil
	}
	s.Fingerprint = p.fingerprint
	if s.Threshold > 0 {
		share, err := p.files.Share(result.Certificate)
		if err != nil {
			return nil, err
		}
		s.Shares = []string{share}
	}
	return s, nil
}

// withHint adds the next step to a ceremony's error.
func (p *participant) withHint(err error) error {
	var hint string
	switch {
	case errors.Is(err, ceremony.ErrMissing) && p.file != "":
		hint = fmt.Sprintf("start them, or see who is in reach with: %s", display.CommandLine(append([]string{"check", p.file}, p.node...)...))
	case errors.Is(err, ceremony.ErrMissing) && p.fingerprint != "":
		hint = "when they are back, everyone runs the same command again"
	case errors.Is(err, ceremony.ErrMissing):
		hint = "everyone needs the same --name and settings, and the same network or --bootstrap node"
	case errors.Is(err, ceremony.ErrMismatch):
		hint = "everyone needs the same version of biprime, and the same ceremony file or flags"
	case errors.Is(err, ceremony.ErrFull):
		hint = "ask them for the certificate, or hold another under a new --name"
	case errors.Is(err, ceremony.ErrDuplicate):
		hint = "stop the other process, or use another --home"
	case errors.Is(err, ceremony.ErrFault):
		hint = "keep this message, and do not simply retry with the same parties"
	case errors.Is(err, ceremony.ErrStalled):
		hint = "check the links, and run the same command again with a longer --timeout"
	case errors.Is(err, ceremony.ErrAborted):
		hint = "see that party's own message, then run the same command again"
	default:
		return err
	}
	return fmt.Errorf("%w; %s", err, hint)
}
