package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/cmd/biprime/internal/metrics"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/p2p"
)

type bootstrapFlags struct {
	identity                     *identityFlags
	metrics                      *metricsFlag
	listen, announce, ceremonies []string
}

func bootstrapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bootstrap",
		Short: "Run a DHT server and relay for a testnet",
		Long: `Run a node at which parties find each other, and which relays for those that
cannot connect directly. It prints its addresses, one a line, and runs until it is
interrupted. It takes no part in a ceremony and sees only encrypted traffic.

Its identity stays the same from run to run. With the default home it is in the
subdirectory 'bootstrap', so that a party can run on the same machine.

On SIGHUP it reads the files of --ceremony again. If one does not load, it says
so and keeps the parties that it had.`,
		Args: onlyFlags,
	}
	settings := bootstrapFlags{identity: addIdentityFlags(cmd), metrics: addMetricsFlag(cmd)}
	ownVariable(cmd, "metrics")
	flags := cmd.Flags()
	flags.StringSliceVar(&settings.listen, "listen", []string{"/ip4/0.0.0.0/tcp/4001", "/ip6/::/tcp/4001"}, "listen on this `multiaddr`; repeatable")
	flags.StringSliceVar(&settings.announce, "announce", nil, announceUsage)
	flags.StringArrayVar(&settings.ceremonies, "ceremony", nil, "relay only for the parties of this ceremony `file`; repeatable (default: for anyone)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return settings.run(cmd) }
	return cmd
}

func (f *bootstrapFlags) run(cmd *cobra.Command) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	opts, err := f.options()
	if err != nil {
		return err
	}
	identity, err := f.openIdentity()
	if err != nil {
		return err
	}
	defer func() { _ = identity.Close() }()
	opts.Identity = identity.Key
	node, err := p2p.NewBootstrapNode(opts)
	if err != nil {
		return err
	}
	if f.metrics.address != "" {
		server, err := metrics.ServeBootstrap(f.metrics.address, node)
		if err != nil {
			return errors.Join(err, node.Close())
		}
		defer server.Close()
		tell(cmd, "info", "Metrics: http://%s/metrics", server.Address)
	}
	for _, addr := range mostUsefulFirst(node.AddrInfo().Addrs, opts.Announce) {
		fmt.Fprintf(cmd.OutOrStdout(), "%s/p2p/%s\n", addr, identity.ID)
	}
	tellRelaying(cmd, opts.RelayFor)
	for {
		select {
		case <-hangups:
			f.reload(cmd, node)
		case <-cmd.Context().Done():
			return node.Close()
		}
	}
}

func (f *bootstrapFlags) reload(cmd *cobra.Command, node *p2p.BootstrapNode) {
	parties, err := f.parties()
	if err != nil {
		tell(cmd, "warn", "%s; still relaying for the same parties", display.OneLine(err))
		return
	}
	node.SetRelayFor(parties)
	tellRelaying(cmd, parties)
}

func tellRelaying(cmd *cobra.Command, parties []peer.ID) {
	if len(parties) == 0 {
		tell(cmd, "info", "Relaying for anyone, without limits; --ceremony FILE restricts that.")
	} else {
		tell(cmd, "info", "Relaying for %d parties.", len(parties))
	}
}

func (f *bootstrapFlags) options() (opts p2p.BootstrapOptions, err error) {
	if opts.Listen, err = parseMultiaddrs("listen", f.listen); err != nil {
		return opts, err
	}
	if opts.Announce, err = parseMultiaddrs("announce", f.announce); err != nil {
		return opts, err
	}
	if err := f.metrics.check(); err != nil {
		return opts, err
	}
	opts.RelayFor, err = f.parties()
	return opts, err
}

// parties reads the ceremony files, and returns everyone whom they list.
func (f *bootstrapFlags) parties() (ids []peer.ID, err error) {
	for _, path := range f.ceremonies {
		c, err := config.Load(path)
		if err != nil {
			return nil, err
		}
		ids = append(ids, invitedIDs(c)...)
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}

func (f *bootstrapFlags) openIdentity() (*config.Identity, error) {
	dir, err := f.identity.homeDir()
	if err != nil {
		return nil, err
	}
	if f.identity.home == "" {
		dir = filepath.Join(dir, "bootstrap")
	}
	return f.identity.openIn(dir, config.IdentityOptions{Lock: true})
}

// mostUsefulFirst lets a person, or a script, take the first line.
func mostUsefulFirst(addrs, announced []multiaddr.Multiaddr) []multiaddr.Multiaddr {
	rank := func(addr multiaddr.Multiaddr) int {
		switch {
		case multiaddr.Contains(announced, addr):
			return 0
		case manet.IsPublicAddr(addr):
			return 1
		case !manet.IsIPLoopback(addr):
			return 2
		}
		return 3
	}
	slices.SortStableFunc(addrs, func(a, b multiaddr.Multiaddr) int { return cmp.Compare(rank(a), rank(b)) })
	return addrs
}
