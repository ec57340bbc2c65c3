package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"filippo.io/age/plugin"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/threshold"
)

// maxSecretFile bounds a file that holds a passphrase or age identities.
const maxSecretFile = 64 << 10

// addLockFlags adds the flags that encrypt a new share. Call the function that
// it returns once, before the ceremony. No flag takes the passphrase itself:
// other users can read a command line.
func addLockFlags(cmd *cobra.Command) func() (threshold.Lock, error) {
	flags := cmd.Flags()
	passphraseFile := flags.String("passphrase-file", "", "encrypt the key share with the passphrase in `FILE` ('-' asks for it)")
	recipients := flags.StringArray("recipient", nil, "encrypt the key share to this public `KEY` of age, an age plugin or SSH, or to those in a file; may be repeated")
	return func() (lock threshold.Lock, err error) {
		lock.Plugins = pluginUI(cmd)
		if lock.Recipients, err = readRecipients(*recipients); err != nil {
			return lock, err
		}
		switch {
		case flags.Changed("passphrase-file") && len(lock.Recipients) > 0:
			return lock, usageError(errors.New("give --passphrase-file or --recipient, not both"))
		case *passphraseFile == stdinPath && stdinIsTerminal(cmd):
			lock.Passphrase, err = askNewPassphrase(cmd)
		case flags.Changed("passphrase-file"): // even if empty: an unset shell variable must not mean "no encryption"
			lock.Passphrase, err = readPassphrase(cmd, *passphraseFile)
		}
		if err != nil {
			return lock, err
		}
		return lock, usageError(lock.Validate())
	}
}

// lockFor reads the lock flags, if the ceremony leaves a share to lock.
func lockFor(cmd *cobra.Command, c config.Ceremony, readLock func() (threshold.Lock, error)) (threshold.Lock, error) {
	if c.Purpose != config.PurposeModulus {
		return readLock()
	}
	for _, name := range []string{"passphrase-file", "recipient"} {
		if onCommandLine(cmd.Flag(name)) {
			return threshold.Lock{}, usageError(fmt.Errorf("--%s needs purpose sign or decrypt: purpose modulus keeps no share to encrypt", name))
		}
	}
	return threshold.Lock{}, nil
}

// readRecipients takes each value as a key, or else as a file of keys.
func readRecipients(values []string) (recipients []string, err error) {
	for _, value := range values {
		if _, err := os.Stat(value); err == nil {
			text, err := textfile.Read(value, maxSecretFile)
			if err != nil {
				return nil, err
			}
			value = string(text)
		}
		recipients = append(recipients, value)
	}
	return recipients, nil
}

// pluginUI lets age plugins run, and ask for a PIN or a touch.
func pluginUI(cmd *cobra.Command) *plugin.ClientUI {
	return plugin.NewTerminalUI(
		func(format string, args ...any) { tell(cmd, "info", format, args...) },
		func(format string, args ...any) { tell(cmd, "warn", format, args...) })
}

// readPassphrase drops the white space that editors and echo put around it.
func readPassphrase(cmd *cobra.Command, path string) (string, error) {
	data, err := readInput(cmd, path, maxSecretFile)
	if err != nil {
		return "", err
	}
	defer clear(data)
	text, err := textfile.Decode(data)
	defer clear(text)
	switch passphrase := strings.TrimSpace(string(text)); {
	case err != nil:
	case passphrase == "":
		err = errors.New("the passphrase file is empty")
	case strings.Contains(passphrase, "\n"):
		err = errors.New("the passphrase file must hold one line only")
	default:
		return passphrase, nil
	}
	return "", inputError(path, err)
}

func askNewPassphrase(cmd *cobra.Command) (string, error) {
	first, err := askPassphrase(cmd, "New passphrase for the key share", "passphrase-file")
	if err != nil {
		return "", err
	}
	second, err := askPassphrase(cmd, "The same again", "passphrase-file")
	if err == nil && first != second {
		err = errors.New("the two passphrases differ")
	}
	return first, err
}
