package threshold

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"filippo.io/age/plugin"
	"golang.org/x/crypto/ssh"
)

// The errors here continue a sentence that starts with "identity 1". They never
// quote the identity.
var errNotIdentity = errors.New("is not an age secret key (AGE-SECRET-KEY-… or AGE-PLUGIN-…) or an SSH private key")

// parseIdentity returns the keys in u.Identities[i] that may open the stanzas.
func (u Unlock) parseIdentity(i int, stanzas []*age.Stanza) ([]age.Identity, error) {
	ask := func() (string, error) {
		if u.IdentityPassphrase == nil {
			return "", errors.New("it needs its passphrase")
		}
		return u.IdentityPassphrase(i)
	}
	file := []byte(u.Identities[i])
	defer clear(file)
	if encrypted, _ := findEncrypted(file); encrypted != nil {
		plain, err := Unlock{Passphrase: ask}.decrypt(encrypted)
		if err != nil {
			return nil, errors.New("does not open: " + strings.TrimPrefix(err.Error(), ErrLocked.Error()+": "))
		}
		defer clear(plain)
		file = plain
	}
	lines := keyLines(file)
	if len(lines) > 0 && strings.HasPrefix(lines[0], "-----BEGIN") {
		return parseSSHIdentity([]byte(strings.Join(lines, "\n")), ask, stanzas)
	}
	return parseAgeIdentities(lines, u.Plugins)
}

func parseAgeIdentities(lines []string, plugins *plugin.ClientUI) ([]age.Identity, error) {
	var identities []age.Identity
	for _, line := range lines {
		if native, err := age.ParseIdentities(strings.NewReader(line)); err == nil {
			identities = append(identities, native...)
			continue
		}
		external, err := plugin.NewIdentity(line, plugins)
		switch {
		case err != nil:
			return nil, errNotIdentity
		case plugins == nil:
			return nil, errNoPlugins
		}
		identities = append(identities, external)
	}
	if len(identities) == 0 {
		return nil, errNotIdentity
	}
	return identities, nil
}

// parseSSHIdentity asks for the passphrase of an encrypted key, unless its
// public half shows that the share is not for it.
func parseSSHIdentity(file []byte, ask func() (string, error), stanzas []*age.Stanza) ([]age.Identity, error) {
	defer clear(file)
	key, err := ssh.ParseRawPrivateKey(file)
	if locked, ok := errors.AsType[*ssh.PassphraseMissingError](err); ok {
		if locked.PublicKey != nil && !addressedTo(locked.PublicKey, stanzas) {
			return nil, nil
		}
		if key, err = unlockSSHKey(file, ask); err != nil {
			return nil, fmt.Errorf("does not open: %w", err)
		}
	}
	if err != nil {
		return nil, errNotIdentity
	}
	var identity age.Identity
	switch key := key.(type) {
	case *ed25519.PrivateKey:
		identity, err = agessh.NewEd25519Identity(*key)
	case ed25519.PrivateKey:
		identity, err = agessh.NewEd25519Identity(key)
	case *rsa.PrivateKey:
		identity, err = agessh.NewRSAIdentity(key)
	}
	if identity == nil || err != nil {
		return nil, errors.New("is an SSH key that age cannot use; it takes Ed25519 and RSA")
	}
	return []age.Identity{identity}, nil
}

func unlockSSHKey(file []byte, ask func() (string, error)) (crypto.PrivateKey, error) {
	passphrase, err := ask()
	if err != nil {
		return nil, err
	}
	for _, spelling := range spellings(passphrase) {
		key, err := ssh.ParseRawPrivateKeyWithPassphrase(file, []byte(spelling))
		if !errors.Is(err, x509.IncorrectPasswordError) {
			return key, err
		}
	}
	return nil, errWrongPassphrase
}

// addressedTo compares the stanzas with one made for key: the first argument of
// each is a tag of its recipient.
func addressedTo(key ssh.PublicKey, stanzas []*age.Stanza) bool {
	recipient, err := agessh.ParseRecipient(string(ssh.MarshalAuthorizedKey(key)))
	if err != nil {
		return false
	}
	own, err := recipient.Wrap(make([]byte, 16))
	return err == nil && slices.ContainsFunc(stanzas, func(s *age.Stanza) bool {
		return s.Type == own[0].Type && len(s.Args) > 0 && s.Args[0] == own[0].Args[0]
	})
}
