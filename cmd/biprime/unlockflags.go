package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/threshold"
)

// unlockFlags say what opens an encrypted share.
type unlockFlags struct {
	cmd            *cobra.Command
	prefix         string
	passphraseFile string
	identityFiles  []string
	used           bool // a share was opened with a passphrase or an identity
}

// addUnlockFlags starts the flags' names with prefix, which is "old-" for a
// command that also locks a new share.
func addUnlockFlags(cmd *cobra.Command, prefix string) *unlockFlags {
	u := &unlockFlags{cmd: cmd, prefix: prefix}
	cmd.Flags().StringVar(&u.passphraseFile, prefix+"passphrase-file", "", "read the passphrase of the share, or of its identity, from `FILE` instead of asking for it")
	cmd.Flags().StringArrayVar(&u.identityFiles, prefix+"identity", nil, "open the share with the age identity or SSH private key in `FILE`; may be repeated")
	return u
}

// check refuses wrong usage; inputs are the other files that the command reads.
func (u *unlockFlags) check(inputs ...string) error {
	return checkOneStdin(append(append(inputs, u.passphraseFile), u.identityFiles...)...)
}

// open reads the share at path.
func (u *unlockFlags) open(path string) (*threshold.Share, error) {
	data, err := readInput(u.cmd, path, threshold.MaxFileSize)
	if err != nil {
		return nil, err
	}
	defer clear(data)
	return u.parse(path, data)
}

func (u *unlockFlags) parse(path string, data []byte) (*threshold.Share, error) {
	asked, fromFile := false, ""
	passphraseFor := func(path string) (passphrase string, err error) {
		asked = true
		if u.passphraseFile == "" || (u.passphraseFile == stdinPath && stdinIsTerminal(u.cmd)) {
			return askPassphrase(u.cmd, "Passphrase for "+textfile.Printable(inputName(path)), u.prefix+"passphrase-file")
		}
		if fromFile == "" { // a pipe can be read only once
			fromFile, err = readPassphrase(u.cmd, u.passphraseFile)
		}
		return fromFile, err
	}
	unlock := threshold.Unlock{
		Passphrase:         func() (string, error) { return passphraseFor(path) },
		IdentityPassphrase: func(i int) (string, error) { return passphraseFor(u.identityFiles[i]) },
		Plugins:            pluginUI(u.cmd),
	}
	for _, path := range u.identityFiles {
		identity, err := readInput(u.cmd, path, maxSecretFile)
		if err != nil {
			return nil, err
		}
		unlock.Identities = append(unlock.Identities, string(identity))
		clear(identity)
	}
	share, err := threshold.ParseShare(data, unlock)
	u.used = asked || len(u.identityFiles) > 0
	if errors.Is(err, threshold.ErrLocked) && !asked {
		err = fmt.Errorf("%w (%s)", err, strings.TrimSpace("--"+u.prefix+"identity "+strings.Join(u.identityFiles, ", ")))
	}
	return share, inputError(path, err)
}
