package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/config"
)

const safeBits = 2048

// addSearchFlags declares the flags that say what to search for, and among how many.
func addSearchFlags(cmd *cobra.Command, c *config.Ceremony, parties int) {
	flags := cmd.Flags()
	flags.IntVar(&c.OpenSize, "parties", parties, "number of parties, 2 to 256")
	flags.IntVar(&c.Bits, "bits", safeBits, "size of the modulus, 512 to 4096 in steps of 256")
	flags.StringVar(&c.Protocol, "protocol", config.ProtocolSieve, "how to find candidates: sieve, or the paper's classic, which is slower and not safe against cheaters")
}

// addPurposeFlags declares the flags that make the modulus a key.
func addPurposeFlags(cmd *cobra.Command, c *config.Ceremony) {
	flags := cmd.Flags()
	flags.StringVar(&c.Purpose, "purpose", config.PurposeModulus, "modulus keeps no secret; sign or decrypt keeps shares of a key")
	flags.IntVar(&c.Threshold, "threshold", 0, "number of shares that it takes to use the key (default: all)")
}

// checkParameters validates a ceremony that came from flags.
func checkParameters(cmd *cobra.Command, c config.Ceremony) error {
	err := c.Validate()
	if c.Bits == 0 { // the library would take it for the default
		err = errors.New("bits must be 512 to 4096 in steps of 256, not 0")
	}
	return settingError(cmd, err)
}

// settingError is usageError, with a reminder of the variables in effect.
func settingError(cmd *cobra.Command, err error) error {
	if names := variablesInUse(cmd.Flags()); err != nil && len(names) > 0 {
		err = fmt.Errorf("%w; set in the environment: %s", err, strings.Join(names, ", "))
	}
	return usageError(err)
}

// announce opens the display with what is about to be made.
func announce(show *display.Display, c config.Ceremony, where string) {
	if c.From != nil {
		show.Say("resharing the key %s to any %d of %d parties, %s", c.From.Fingerprint(), c.Threshold, c.Size(), where)
		return
	}
	show.Say("making a %d-bit modulus among %d parties %s", c.Bits, c.Size(), where)
	if c.Bits < safeBits {
		show.Say("warning: a modulus of under %d bits is not safe from factoring; use it for tests only", safeBits)
	}
}

// printSummary closes a ceremony's output, and names the command to try next.
func printSummary(cmd *cobra.Command, s *display.Summary, asJSON bool, next ...string) error {
	if asJSON {
		return printJSON(cmd.OutOrStdout(), s)
	}
	return s.Print(cmd.OutOrStdout(), next...)
}
