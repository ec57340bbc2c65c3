package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/p2p"
)

type bootstrapFlags struct {
	home                         *homeFlag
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
subdirectory 'bootstrap', so that a party can run on the same machine.`,
		Args: onlyFlags,
	}
	settings := bootstrapFlags{home: addHomeFlag(cmd)}
	flags := cmd.Flags()
	flags.StringSliceVar(&settings.listen, "listen", []string{"/ip4/0.0.0.0/tcp/4001"}, "listen on this `multiaddr`; repeatable")
	flags.StringSliceVar(&settings.announce, "announce", nil, "public `multiaddr` that leads here, if no interface has it; repeatable")
	flags.StringArrayVar(&settings.ceremonies, "ceremony", nil, "relay only for the parties of this ceremony `file`; repeatable (default: for anyone)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return settings.run(cmd) }
	return cmd
}

func (f *bootstrapFlags) run(cmd *cobra.Command) error {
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
	for _, addr := range mostUsefulFirst(node.AddrInfo().Addrs, opts.Announce) {
		fmt.Fprintf(cmd.OutOrStdout(), "%s/p2p/%s\n", addr, identity.ID)
	}
	if len(opts.RelayFor) == 0 {
		tell(cmd, "info", "Relaying for anyone, without limits; --ceremony FILE restricts that.")
	} else {
		tell(cmd, "info", "Relaying for %d parties.", len(opts.RelayFor))
	}
	<-cmd.Context().Done()
	return node.Close()
}

func (f *bootstrapFlags) options() (opts p2p.BootstrapOptions, err error) {
	if opts.Listen, err = parseMultiaddrs("listen", f.listen); err != nil {
		return opts, err
	}
	if opts.Announce, err = parseMultiaddrs("announce", f.announce); err != nil {
		return opts, err
	}
	for _, path := range f.ceremonies {
		c, err := config.Load(path)
		if err != nil {
			return opts, err
		}
		opts.RelayFor = append(opts.RelayFor, invitedIDs(c)...)
	}
	slices.Sort(opts.RelayFor)
	opts.RelayFor = slices.Compact(opts.RelayFor)
	return opts, nil
}

func (f *bootstrapFlags) openIdentity() (*config.Identity, error) {
	dir, err := f.home.path()
	if err != nil {
		return nil, err
	}
	if f.home.dir == "" {
		dir = filepath.Join(dir, "bootstrap")
	}
	return config.OpenIdentity(dir, config.IdentityOptions{Lock: true})
}

func invitedIDs(c *config.Ceremony) []peer.ID {
	ids := make([]peer.ID, len(c.Parties))
	for i, party := range c.Parties {
		ids[i] = party.ID
	}
	return ids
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
