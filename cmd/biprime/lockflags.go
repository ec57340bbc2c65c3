package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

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
	recipients := flags.StringArray("recipient", nil, "encrypt the key share to this age public `KEY` (age1…); may be repeated")
	return func() (lock threshold.Lock, err error) {
		lock.Recipients = *recipients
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

// shareFlags name a share, and what opens it.
type shareFlags struct {
	path           string
	passphraseFile string
	identityFiles  []string
}

func addShareFlags(cmd *cobra.Command) *shareFlags {
	s, flags := new(shareFlags), cmd.Flags()
	flags.StringVar(&s.path, "share", "", "the `FILE` with your share of the key (required)")
	flags.StringVar(&s.passphraseFile, "passphrase-file", "", "read the share's passphrase from `FILE` instead of asking for it")
	flags.StringArrayVar(&s.identityFiles, "identity", nil, "open the share with the age secret key in `FILE`; may be repeated")
	return s
}

// check refuses wrong usage; input is the other file that the command reads.
func (s *shareFlags) check(input string) error {
	if s.path == "" {
		return usageError(errors.New("--share FILE is required"))
	}
	return checkOneStdin(append([]string{input, s.path, s.passphraseFile}, s.identityFiles...)...)
}

// open returns the share if its key has the given purpose.
func (s *shareFlags) open(cmd *cobra.Command, purpose string) (*threshold.Share, error) {
	data, err := readInput(cmd, s.path, threshold.MaxFileSize)
	if err != nil {
		return nil, err
	}
	defer clear(data)
	asked := false
	unlock := threshold.Unlock{Passphrase: func() (string, error) {
		asked = true
		if s.passphraseFile == "" || (s.passphraseFile == stdinPath && stdinIsTerminal(cmd)) {
			return askPassphrase(cmd, "Passphrase for "+textfile.Printable(inputName(s.path)))
		}
		return readPassphrase(cmd, s.passphraseFile)
	}}
	for _, path := range s.identityFiles {
		identity, err := readInput(cmd, path, maxSecretFile)
		if err != nil {
			return nil, err
		}
		unlock.Identities = append(unlock.Identities, string(textfile.Normalize(identity)))
		clear(identity)
	}
	share, err := threshold.ParseShare(data, unlock)
	switch {
	case errors.Is(err, threshold.ErrLocked) && !asked:
		err = fmt.Errorf("%w (%s)", err, strings.TrimSpace("--identity "+strings.Join(s.identityFiles, ", ")))
	case err == nil && share.Purpose() != purpose:
		share.Wipe()
		err = fmt.Errorf("this share's key was made to %s, and will never %s", share.Purpose(), purpose)
	}
	return share, inputError(s.path, err)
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
	first, err := askPassphrase(cmd, "New passphrase for the key share")
	if err != nil {
		return "", err
	}
	second, err := askPassphrase(cmd, "The same again")
	if err == nil && first != second {
		err = errors.New("the two passphrases differ")
	}
	return first, err
}

// askPassphrase reads from the terminal even if standard input is a message.
func askPassphrase(cmd *cobra.Command, prompt string) (string, error) {
	device := "/dev/tty"
	if runtime.GOOS == "windows" {
		device = "CONIN$"
	}
	noTerminal := errors.New("there is no terminal to ask for the passphrase; give --passphrase-file FILE")
	if !atTerminal(cmd.ErrOrStderr()) {
		return "", noTerminal
	}
	terminal, err := os.OpenFile(device, os.O_RDWR, 0)
	if err != nil {
		return "", noTerminal
	}
	defer func() { _ = terminal.Close() }()
	fd := int(terminal.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", noTerminal
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: ", prompt)
	defer fmt.Fprintln(cmd.ErrOrStderr())

	var typed []byte
	done := make(chan error, 1)
	go func() {
		var err error
		typed, err = term.ReadPassword(fd)
		done <- err
	}()
	select {
	case <-cmd.Context().Done():
		_ = term.Restore(fd, state) // or the shell would be left without echo
		return "", cmd.Context().Err()
	case err = <-done:
	}
	defer clear(typed)
	passphrase := strings.TrimSpace(string(typed))
	if err == nil && passphrase == "" {
		err = errors.New("the passphrase is empty")
	}
	return passphrase, err
}

func stdinIsTerminal(cmd *cobra.Command) bool {
	file, ok := cmd.InOrStdin().(*os.File)
	return ok && atTerminal(file)
}
