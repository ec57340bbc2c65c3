package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/safefile"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init --name NAME --party NAME=PEER ...",
		Short: "Write a ceremony file",
		Long: `Print a commented ceremony file, for every party to pass to 'biprime join'.
PEER is what 'biprime id' prints on that node, or a multiaddr that ends in it.`,
		Example: `  biprime init --name testnet --party north=12D3KooW... \
    --party south=/ip4/192.0.2.7/tcp/4001/p2p/12D3KooW... > ceremony.toml`,
		Args: onlyFlags,
	}
	var c config.Ceremony
	flags := cmd.Flags()
	flags.StringVar(&c.Name, "name", "", "the ceremony's `name`")
	parties := flags.StringArray("party", nil, "a party, as `NAME=PEER`; repeat for each")
	flags.IntVar(&c.Bits, "bits", safeBits, "size of the modulus: 512 to 4096, in steps of 256")
	flags.StringVar(&c.Protocol, "protocol", config.ProtocolSieve, "sieve, or classic, which is slower and not safe against cheaters")
	addPurposeFlags(cmd, &c)
	flags.IntVar(&c.MinParties, "min-parties", 0, "how few, a majority, may go on without the rest (default: all)")
	bootstrap := flags.StringSlice("bootstrap", nil, "`multiaddr` of a bootstrap node; repeatable")
	out := flags.String("out", "", "write to this new `file` (default: standard output)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		file, err := ceremonyFile(c, *parties, *bootstrap)
		if err != nil {
			return settingError(cmd, err)
		}
		if c.Bits < safeBits {
			tell(cmd, "warn", "%d bits are for tests only; use %d or more", c.Bits, safeBits)
		}
		if c.Normalized().Protocol == config.ProtocolClassic {
			tell(cmd, "warn", "the protocol classic keeps the factors secret only if every party follows it; against parties that cheat, use sieve")
		}
		if *out == "" {
			_, err = cmd.OutOrStdout().Write(file)
			return err
		}
		if err = safefile.Create(*out, file, 0o644); errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists already: move it away, or choose another --out", *out)
		}
		return err
	}
	return cmd
}

func ceremonyFile(c config.Ceremony, parties, bootstrap []string) ([]byte, error) {
	switch {
	case c.Name == "":
		return nil, errors.New("--name is required")
	case len(parties) == 0:
		return nil, errors.New("give one --party NAME=PEER for each party")
	case c.Bits == 0:
		return nil, errors.New("--bits cannot be 0") // which a Ceremony takes for the default
	}
	for _, text := range parties {
		// A name may hold "=", but a peer never does.
		split := strings.LastIndex(text, "=")
		info, err := config.ParsePeer(text[split+1:])
		if err != nil {
			return nil, fmt.Errorf("--party takes NAME=PEER: %w", err)
		}
		c.Parties = append(c.Parties, config.Party{Name: text[:max(split, 0)], ID: info.ID, Addrs: info.Addrs})
	}
	if err := addBootstrapNodes(&c, bootstrap); err != nil {
		return nil, err
	}
	return c.Marshal()
}
