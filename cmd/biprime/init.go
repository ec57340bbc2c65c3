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
PEER is what 'biprime id' prints on that node, or a multiaddr that ends in it.`,
		Example: `  biprime init --name testnet --party north=12D3KooW... \
    --party south=/ip4/192.0.2.7/tcp/4001/p2p/12D3KooW... > ceremony.toml`,
		Args: onlyFlags,
	}
	f := addFileFlags(cmd)
	parties := cmd.Flags().StringArray("party", nil, "a party, as `NAME=PEER`; repeat for each")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		file, err := ceremonyFile(f, *parties)
		if err != nil {
			return settingError(cmd, err)
		}
		f.warn(cmd)
		return f.write(cmd, file)
	}
	return cmd
}

func ceremonyFile(f *fileFlags, parties []string) ([]byte, error) {
	c, err := f.ceremony()
	if err != nil {
		return nil, err
	}
	if len(parties) == 0 {
		return nil, errors.New("give one --party NAME=PEER for each party")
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
	return c.Marshal()
}
