package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
)

// fromFlags make init write a resharing.
type fromFlags struct {
	cmd     *cobra.Command
	path    string
	dealers []string
	from    *cert.Certificate
}

func addFromFlags(cmd *cobra.Command) *fromFlags {
	f := &fromFlags{cmd: cmd}
	cmd.Flags().StringVar(&f.path, "from", "", "reshare the key of this certificate `FILE` among the parties")
	cmd.Flags().StringArrayVar(&f.dealers, "dealer", nil, "with --from, a holder who is leaving, as `NAME=PEER`; repeat for each")
	return f
}

func (f *fromFlags) read() (err error) {
	if f.cmd.Flags().Changed("from") {
		f.from, err = readVerified(f.cmd, f.path)
	}
	return err
}

func (f *fromFlags) apply(c *config.Ceremony) error {
	if f.from == nil {
		if len(f.dealers) > 0 {
			return errors.New("--dealer needs --from CERT")
		}
		return nil
	}
	// These are the key's. A flag may repeat them, and a variable is for other ceremonies.
	if c.From = f.from; !onCommandLine(f.cmd.Flag("bits")) {
		c.Bits = 0
	}
	if !onCommandLine(f.cmd.Flag("protocol")) {
		c.Protocol = ""
	}
	if !onCommandLine(f.cmd.Flag("purpose")) {
		c.Purpose = ""
	}
	if c.Threshold == 0 {
		return errors.New("--from needs --threshold: how many of the new holders it takes to use the key")
	}
	dealers, err := parseParties("dealer", f.dealers)
	c.Dealers = slices.DeleteFunc(dealers, func(dealer config.Party) bool { // a party can deal anyway
		return slices.ContainsFunc(c.Parties, func(party config.Party) bool { return party.ID == dealer.ID })
	})
	return err
}

func (f *fromFlags) warn(c config.Ceremony) {
	for _, warning := range warningsOf(f.from, nil) {
		tell(f.cmd, "warn", "%s: %s", inputName(f.path), warning)
	}
	if known, needed := len(c.KnownHolders()), f.from.Ceremony.Threshold; known < needed {
		tell(f.cmd, "warn", "%d holders must bring their shares, and only %d are listed under their peer IDs in the certificate; "+
			"unless the others have new identities, add those who are leaving with --dealer", needed, known)
	}
}
