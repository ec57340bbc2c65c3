package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init --name NAME --party NAME=PEER ...",
		Short: "Write a ceremony file",
		Long: `Print a commented ceremony file, for every party to pass to 'biprime join'.
PEER is what 'biprime id' prints on that node, or a multiaddr that ends in it.

With --from, the ceremony hands an existing key to the parties, and the file
carries its certificate. Enough of today's holders must take part: list those who
stay with --party, and those who leave with --dealer.`,
		Example: `  biprime init --name testnet --party north=12D3KooW... \
    --party south=/ip4/192.0.2.7/tcp/4001/p2p/12D3KooW... > ceremony.toml
  biprime init --name root-2027 --from certificate.json --threshold 2 \
    --party north=12D3KooW... --party east=12D3KooW... --dealer south=12D3KooW... > reshare.toml`,
		Args: onlyFlags,
	}
	f, from := addFileFlags(cmd), addFromFlags(cmd)
	parties := cmd.Flags().StringArray("party", nil, "a party, as `NAME=PEER`; repeat for each")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := from.read(); err != nil {
			return err
		}
		c, err := listedCeremony(f, from, *parties)
		var file []byte
		if err == nil {
			file, err = c.Marshal()
		}
		if err != nil {
			return settingError(cmd, err)
		}
		if c.From != nil {
			from.warn(c)
		} else {
			f.warn(cmd)
		}
		return f.write(cmd, file)
	}
	return cmd
}

func listedCeremony(f *fileFlags, from *fromFlags, parties []string) (config.Ceremony, error) {
	c, err := f.ceremony()
	if err != nil {
		return c, err
	}
	if len(parties) == 0 {
		return c, errors.New("give one --party NAME=PEER for each party")
	}
	if c.Parties, err = parseParties("party", parties); err != nil {
		return c, err
	}
	err = from.apply(&c)
	return c, err
}

func parseParties(flag string, texts []string) (parties []config.Party, err error) {
	for _, text := range texts {
		// A name may hold "=", but a peer never does.
		split := strings.LastIndex(text, "=")
		info, err := config.ParsePeer(text[split+1:])
		if err != nil {
			return nil, fmt.Errorf("--%s takes NAME=PEER: %w", flag, err)
		}
		parties = append(parties, config.Party{Name: text[:max(split, 0)], ID: info.ID, Addrs: info.Addrs})
	}
	return parties, nil
}
