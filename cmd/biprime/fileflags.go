package main

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/safefile"
)

// fileFlags say all that is in a ceremony file but its parties, and where it goes.
type fileFlags struct {
	settings  config.Ceremony
	bootstrap []string
	out       string
}

func addFileFlags(cmd *cobra.Command) *fileFlags {
	f := new(fileFlags)
	flags, c := cmd.Flags(), &f.settings
	flags.StringVar(&c.Name, "name", "", "the ceremony's `name`")
	flags.IntVar(&c.Bits, "bits", safeBits, "size of the modulus: 512 to 4096, in steps of 256")
	flags.StringVar(&c.Protocol, "protocol", config.ProtocolSieve, "sieve, or classic, which is slower and not safe against cheaters")
	addPurposeFlags(cmd, c)
	flags.IntVar(&c.MinParties, "min-parties", 0, "how few, a majority, may go on without the rest (default: all)")
	flags.StringSliceVar(&f.bootstrap, "bootstrap", nil, "`multiaddr` of a bootstrap node; repeatable")
	flags.StringVar(&f.out, "out", "", "write to this new `file` (default: standard output)")
	return f
}

// ceremony has no parties yet.
func (f *fileFlags) ceremony() (config.Ceremony, error) {
	c := f.settings
	switch {
	case c.Name == "":
		return c, errors.New("--name is required")
	case c.Bits == 0:
		return c, errors.New("--bits cannot be 0") // which a Ceremony takes for the default
	}
	err := addBootstrapNodes(&c, f.bootstrap)
	return c, err
}

func (f *fileFlags) classic() bool {
	return f.settings.Normalized().Protocol == config.ProtocolClassic
}

func (f *fileFlags) warn(cmd *cobra.Command) {
	if f.settings.Bits < safeBits {
		tell(cmd, "warn", "%d bits are for tests only; use %d or more", f.settings.Bits, safeBits)
	}
	if f.classic() {
		tell(cmd, "warn", "the protocol classic keeps the factors secret only if every party follows it; against parties that cheat, use sieve")
	}
}

func (f *fileFlags) write(cmd *cobra.Command, file []byte) error {
	if f.out == "" {
		_, err := cmd.OutOrStdout().Write(file)
		return err
	}
	err := safefile.Create(f.out, file, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already: move it away, or choose another --out", f.out)
	}
	return err
}
