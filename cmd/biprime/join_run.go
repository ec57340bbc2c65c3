package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/cmd/biprime/internal/metrics"
	"github.com/biprime/biprime/cmd/biprime/internal/outdir"
	"github.com/biprime/biprime/cmd/biprime/internal/process"
	"github.com/biprime/biprime/cmd/biprime/internal/survey"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/p2p"
)

// A participant connects one party's ceremony to its files and its terminal.
type participant struct {
	options ceremony.Options
	file    string // of the ceremony; "" for an open one
	host    p2p.HostOptions
	node    *nodeFlags
	dir     *outdir.Dir
	self    peer.ID
	files   *outdir.Party
	metrics *metrics.Ceremony // nil without --metrics
	json    bool

	earlier     bool   // the certificate was there before this process
	fingerprint string // of the latest roster
	work        display.WorkClock
}

func (p *participant) takePart(cmd *cobra.Command) error {
	s, err := p.perform(cmd.Context(), newDisplay(cmd, true))
	p.tellWhatToDestroy(cmd, s)
	if loss := p.dir.ReportLoss(cmd.OutOrStdout()); loss != nil {
		return loss
	}
	if err != nil {
		return p.withHint(err)
	}
	next := []string{"verify", s.Certificate}
	if p.file != "" {
		next = append(next, "--ceremony", p.file)
	}
	return printSummary(cmd, s, p.json, next...)
}

func (p *participant) perform(ctx context.Context, show *display.Display) (*display.Summary, error) {
	defer show.Close()
	p.files.Say = show.Say
	stored, err := p.files.Resume(p.options.Ceremony)
	if err != nil {
		return nil, err
	}
	var result *ceremony.Result
	if p.earlier = stored != nil; p.earlier {
		result, err = p.resultOf(stored), p.finishStored(ctx, show, stored)
	} else {
		announce(show, p.options.Ceremony, "as "+p.name())
		result, err = p.run(ctx, show, nil)
	}
	if err != nil {
		return nil, err
	}
	return p.summarize(result)
}

// finishStored ends a ceremony whose certificate an earlier process has written.
// If that one was cut short, the others may still lack this party's signature.
func (p *participant) finishStored(ctx context.Context, show *display.Display, stored *cert.Certificate) error {
	if !p.files.Unfinished() {
		show.Say("this ceremony has already ended; its certificate is not a new one (for another, choose a new --out)")
		return nil
	}
	show.Say("resuming a ceremony that has reached its certificate")
	if err := p.files.SaveCertificate(stored); err != nil || !p.dir.HasJournal(p.self) {
		return err
	}
	if _, err := p.run(ctx, show, stored); err != nil { // this party has all that it needs
		show.Say("warning: cannot pass the certificate on: %s", display.OneLine(err))
	}
	return nil
}

// run takes part on a host of its own, which also serves this node's check.
func (p *participant) run(ctx context.Context, show *display.Display, stored *cert.Certificate) (*ceremony.Result, error) {
	host, err := p2p.NewHost(p.host)
	if err != nil {
		return nil, err
	}
	defer func() { _ = host.Close() }()
	opts := p.options
	if p.file != "" {
		s := survey.New(host, &opts.Ceremony)
		defer s.Answer(false)()
		if stop, err := s.Serve(p.node.identity.sockets(p.self)); err == nil {
			defer stop()
		} else {
			show.Say("note: 'biprime check' cannot run beside this join: %s", display.OneLine(err))
		}
	}
	if p.metrics != nil {
		show.Say("metrics: http://%s/metrics", p.metrics.Address)
	}
	opts.Host, opts.Certificate = host, stored
	opts.SaveShare, opts.DiscardShare = p.files.SaveShare, p.files.DiscardShare
	opts.SaveEvidence = p.files.SaveEvidence
	if stored == nil {
		opts.SaveCertificate = p.files.SaveCertificate
	}
	opts.Progress = func(progress ceremony.Progress) {
		p.observe(progress)
		show.Update(progress)
	}
	process.CollectSoonerFor(opts.Ceremony.Size(), opts.Ceremony.Normalized().Bits)
	result, err := ceremony.Run(ctx, opts)
	if errors.Is(err, context.Canceled) && p.dir.Saved() != nil {
		return p.resultOf(p.dir.Saved()), nil // only the wait for stragglers was cut short
	}
	return result, err
}

func (p *participant) observe(progress ceremony.Progress) {
	p.work.Observe(progress.Phase, time.Now())
	if progress.Fingerprint != "" {
		p.fingerprint = progress.Fingerprint
	}
	if p.metrics != nil {
		p.metrics.Update(progress)
	}
}

func (p *participant) resultOf(c *cert.Certificate) *ceremony.Result {
	return &ceremony.Result{Certificate: c, TookPart: p.files.TookPart(c)}
}

func (p *participant) name() string { return p.nameOf(p.self) }

func (p *participant) nameOf(id peer.ID) string {
	parties := p.options.Ceremony.Members()
	if i := slices.IndexFunc(parties, func(party config.Party) bool { return party.ID == id }); i >= 0 {
		return parties[i].Name
	}
	return config.Nickname(id)
}

func (p *participant) summarize(result *ceremony.Result) (*display.Summary, error) {
	s := display.NewSummary(result.Certificate, p.dir.CertificatePath(), p.work.Total)
	s.TookPart, s.Candidates, s.Restarts = result.TookPart, result.Candidates, result.Restarts
	s.Earlier = p.earlier
	s.AddFindings(result.Findings, p.nameOf, p.files.EvidencePath)
	s.AddCosts(p.name(), result.BytesSent, result.Costs)
	if !s.TookPart {
		return s, nil
	}
	s.Fingerprint = p.fingerprint
	if p.files.HoldsShare(result.Certificate) {
		share, err := p.files.Share(result.Certificate)
		if err != nil {
			return nil, err
		}
		s.Shares = []string{share}
	}
	return s, nil
}
