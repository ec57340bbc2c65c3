package main

import (
	"context"
	"errors"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cmd/biprime/internal/bench"
	"github.com/biprime/biprime/cmd/biprime/internal/survey"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/p2p"
)

type checkFlags struct {
	node    *nodeFlags
	timeout time.Duration
	json    bool
}

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "Test the links to a ceremony's parties",
		Long: `Show who is reachable and how, each link's round trip and bandwidth, each party's
version, whether its file agrees with this one, and an estimate of the time that
the ceremony will take. The others must be running 'biprime check' or waiting in
'biprime join'. The exit status is 0 only if all are reachable and agree.

If this node's own 'biprime join' is running, the check is made through it, with
its addresses. Without FILE, it is the value of BIPRIME_CEREMONY.`,
		Args: cobra.MaximumNArgs(1),
	}
	settings := checkFlags{node: addNodeFlags(cmd)}
	cmd.Flags().DurationVar(&settings.timeout, "timeout", 30*time.Second, "how long to wait for a party")
	cmd.Flags().BoolVar(&settings.json, "json", false, "print the result as one JSON object")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			return settings.run(cmd, args[0])
		}
		if path := strings.TrimSpace(os.Getenv(ceremonyVariable)); path != "" {
			return settings.run(cmd, path)
		}
		return usageError(errors.New("name the ceremony file; an open ceremony has none, and its join shows who is here"))
	}
	return cmd
}

func (f *checkFlags) run(cmd *cobra.Command, path string) error {
	if f.timeout <= 0 {
		return usageError(errors.New("--timeout must be positive, such as 30s"))
	}
	c, err := config.Load(path)
	if err != nil {
		return err
	}
	if err := f.node.addBootstrap(c); err != nil {
		return err
	}
	opts, err := f.node.hostOptions(c)
	if err != nil {
		return err
	}
	identity, err := f.node.identity.openListed(c, path, config.IdentityOptions{Lock: true})
	if errors.Is(err, config.ErrIdentityInUse) {
		return f.throughJoin(cmd, c, path)
	}
	if err != nil {
		return err
	}
	defer func() { _ = identity.Close() }()
	opts.Identity = identity.Key
	h, err := p2p.NewHost(opts)
	if err != nil {
		return err
	}
	defer func() { _ = h.Close() }()
	return f.onHost(cmd, c, h)
}

func (f *checkFlags) onHost(cmd *cobra.Command, c *config.Ceremony, h *p2p.Host) error {
	s := survey.New(h, c)
	defer s.Answer(true)()
	discovery, err := p2p.Discover(h, p2p.DiscoveryOptions{Name: c.Name, Wanted: invitedIDs(c), MDNS: f.node.mdns, Bootstrap: c.Bootstrap})
	if err != nil {
		return err
	}
	defer func() { _ = discovery.Close() }()
	if notice := discovery.Notice(); notice != "" {
		tell(cmd, "info", "%s", notice)
	}
	tell(cmd, "info", "Looking for the other parties, for up to %s.", f.timeout)

	report := s.Run(cmd.Context(), time.Now().Add(f.timeout))
	if err := cmd.Context().Err(); err != nil {
		return err
	}
	err = f.conclude(cmd, c, report)
	ctx, cancel := context.WithTimeout(cmd.Context(), f.timeout)
	defer cancel()
	s.AwaitProbes(ctx)
	return err
}

// throughJoin has the process that holds the identity make the check.
func (f *checkFlags) throughJoin(cmd *cobra.Command, c *config.Ceremony, path string) error {
	identity, err := f.node.identity.openListed(c, path, config.IdentityOptions{})
	if err != nil {
		return err
	}
	tell(cmd, "info", "This node is running already; asking it to look for the other parties, for up to %s.", f.timeout)
	report, err := survey.Ask(cmd.Context(), f.node.identity.sockets(identity.ID), c, f.timeout)
	if errors.Is(err, survey.ErrNoJoin) {
		return errors.New("another process has this node's key, and does not answer: if it is a join, run check with the same user and --home; if not, stop it")
	}
	if err != nil {
		return err
	}
	return f.conclude(cmd, c, report)
}

// conclude prints the report, and returns what stands in the ceremony's way.
func (f *checkFlags) conclude(cmd *cobra.Command, c *config.Ceremony, report survey.Report) error {
	if c.From == nil { // a resharing has no search to estimate
		speed, err := bench.MeasureSpeed(c.Bits)
		if err != nil {
			return err
		}
		report.Estimate = survey.EstimateCeremony(c, report.Parties, speed)
	}
	var err error
	if f.json {
		err = printJSON(cmd.OutOrStdout(), report)
	} else {
		err = report.Print(cmd.OutOrStdout())
	}
	return errors.Join(err, report.Verdict())
}
