package threshold

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"filippo.io/age"
	agearmor "filippo.io/age/armor"
	"filippo.io/age/plugin"
	"golang.org/x/text/unicode/norm"
)

// scryptTurn lets one scrypt run at a time, so that many parties in one process
// do not each take 256 MiB at once.
var scryptTurn sync.Mutex

// Lock says how Save encrypts a share, with age. Set Passphrase or Recipients,
// or neither to save the share unencrypted.
type Lock struct {
	Passphrase string // one line, with no space at either end
	// Recipients are public keys of age (age1…), its plugins or SSH (ssh-ed25519
	// and ssh-rsa), or files' texts with one on each line. Each can open the
	// share alone.
	Recipients []string
	// Plugins, if set, allows a recipient to run its age-plugin-… program from
	// the PATH, and is how that talks to the user.
	Plugins *plugin.ClientUI
}

// Validate returns the error that Save would have with this lock. Call it
// before the ceremony.
func (l Lock) Validate() error {
	recipients, err := l.recipients()
	if err != nil || len(l.Recipients) == 0 {
		return err
	}
	if _, err := age.Encrypt(io.Discard, recipients...); err != nil {
		return fmt.Errorf("cannot encrypt to these recipients: %w", explainPlugin(err))
	}
	return nil
}

func (l Lock) recipients() ([]age.Recipient, error) {
	switch {
	case l.Passphrase == "":
		return parseRecipients(l.Recipients, l.Plugins)
	case len(l.Recipients) > 0:
		return nil, errors.New("a share is locked with a passphrase or with recipients, not both")
	case l.Passphrase != strings.TrimSpace(l.Passphrase) || strings.ContainsAny(l.Passphrase, "\r\n"):
		return nil, errors.New("a passphrase must be one line, with no space at either end")
	}
	// Unlock tries every normal form. One that is normal already stays as it is,
	// since the age tool tries only what is typed.
	passphrase := l.Passphrase
	if !norm.NFD.IsNormalString(passphrase) {
		passphrase = norm.NFC.String(passphrase)
	}
	recipient, err := age.NewScryptRecipient(passphrase)
	return []age.Recipient{recipient}, err
}

// encrypt returns an armored age file, or plain itself for the zero Lock.
func (l Lock) encrypt(plain []byte) ([]byte, error) {
	recipients, err := l.recipients()
	if err != nil {
		return nil, err
	}
	if len(recipients) == 0 {
		return plain, nil
	}
	scryptTurn.Lock()
	defer scryptTurn.Unlock()
	var file bytes.Buffer
	armored := agearmor.NewWriter(&file)
	encrypted, err := age.Encrypt(armored, recipients...)
	if err == nil {
		_, err = encrypted.Write(plain)
		err = errors.Join(err, encrypted.Close(), armored.Close())
	}
	if err != nil {
		return nil, fmt.Errorf("encrypting the share: %w", explainPlugin(err))
	}
	return file.Bytes(), nil
}
