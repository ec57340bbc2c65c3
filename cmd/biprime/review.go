package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/cmd/biprime/internal/localnet"
	"github.com/biprime/biprime/config"
)

// ceremonyFlag is --ceremony, the file that a certificate is expected to match.
type ceremonyFlag struct {
	cmd  *cobra.Command
	path string
	file *config.Ceremony // set by review, if the flag was given
}

func addCeremonyFlag(cmd *cobra.Command) *ceremonyFlag {
	f := &ceremonyFlag{cmd: cmd}
	cmd.Flags().StringVar(&f.path, "ceremony", "", "require the parameters and parties of this ceremony `FILE`")
	return f
}

// review requires the verified certificate c, read from path, to be of the
// ceremony. It prints what a reader of c should be warned of, and returns that.
func (f *ceremonyFlag) review(c *cert.Certificate, path string) (warnings []string, err error) {
	if f.cmd.Flags().Changed("ceremony") {
		if f.file, err = config.Load(f.path); err != nil {
			return nil, err
		}
		if err := f.file.CheckCertificate(c); err != nil {
			return nil, inputError(path, err)
		}
	}
	warnings = warningsOf(c, f.absent(c))
	for _, warning := range warnings {
		tell(f.cmd, "warn", "%s", warning)
	}
	return warnings, nil
}

// absent lists the invited parties that did not sign. For a version 1 certificate
// only the file names them.
func (f *ceremonyFlag) absent(c *cert.Certificate) (absent []cert.Invitee) {
	if f.file == nil {
		return c.Absent
	}
	for _, invited := range f.file.Normalized().Parties {
		if !slices.ContainsFunc(c.Parties, func(signer cert.Party) bool { return signer.ID == invited.ID }) {
			absent = append(absent, cert.Invitee{Name: invited.Name, ID: invited.ID})
		}
	}
	return absent
}

func warningsOf(c *cert.Certificate, absent []cert.Invitee) []string {
	warnings := append([]string{}, c.Caveats()...)
	if c.Ceremony.Bits < safeBits {
		warnings = append(warnings, fmt.Sprintf("a modulus of %d bits is for tests only; use %d or more", c.Ceremony.Bits, safeBits))
	}
	first := c.Chain()[0] // a resharing mends nothing in how the modulus was made
	if first.Ceremony.Open {
		warnings = append(warnings, "the roster was open: anyone could join, and one person may have run every party")
	}
	if first.Ceremony.Name == demoName && localnet.NamedEveryParty(first) {
		warnings = append(warnings, "its names are those that 'biprime demo' gives: one process then held every party's secrets, and could factor the modulus")
	}
	if len(absent) > 0 {
		var names []string
		for _, party := range absent {
			names = append(names, party.Name)
		}
		warnings = append(warnings, "invited but absent, so trust in them counts for nothing here: "+strings.Join(names, ", "))
	}
	return warnings
}
