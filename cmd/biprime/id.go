package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
)

func idCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "id",
		Short: "Print this node's peer ID",
		Long: `Print this node's peer ID, and create its identity first if there is none.
The peer ID is public: send it to whoever writes the ceremony file.`,
		Args: onlyFlags,
	}
	flags := addIdentityFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		identity, err := flags.open(config.IdentityOptions{})
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), identity.ID)
		return err
	}
	return cmd
}
