package threshold

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"filippo.io/age"
	"filippo.io/age/plugin"
	"golang.org/x/text/unicode/norm"

	"github.com/biprime/biprime/internal/armor"
)

// maxWorkFactor keeps a damaged header from making scrypt ask for over 1 GiB.
// age writes 18, which takes 256 MiB.
const maxWorkFactor = 20

// Unlock is what may open an encrypted share.
type Unlock struct {
	// Passphrase is called, once, only if the share is locked with one. Its
	// answer is tried as it is, and then in each Unicode normal form.
	Passphrase func() (string, error)
	// Identities are secret keys of age or its plugins, or the content of age
	// identity files or of SSH private key files.
	Identities []string
	// IdentityPassphrase is called if Identities[i] is needed, and is itself
	// encrypted.
	IdentityPassphrase func(i int) (string, error)
	// Plugins, if set, allows an identity to run its age-plugin-… program from
	// the PATH, and is how that talks to the user.
	Plugins *plugin.ClientUI
}

// findEncrypted returns the binary age file in data, or nil if there is none.
func findEncrypted(data []byte) ([]byte, error) {
	if bytes.HasPrefix(data, []byte("age-encryption.org/")) {
		return data, nil
	}
	text := armor.Squeeze(data)
	defer clear(text)
	switch blocks := text.Blocks(armor.Age); len(blocks) {
	case 0:
		return nil, nil
	case 1:
		return armor.Age.Decode(blocks[0])
	}
	return nil, errors.New("it holds several encrypted files; keep each share in a file of its own")
}

func (u Unlock) decrypt(file []byte) ([]byte, error) {
	opener := &opener{Unlock: u}
	reader, err := age.Decrypt(bytes.NewReader(file), opener)
	if opener.refusal != nil {
		return nil, opener.refusal
	}
	if err != nil {
		return nil, fmt.Errorf("%w: its encryption header is broken", ErrDamaged)
	}
	plain := bytes.NewBuffer(make([]byte, 0, len(file)+bytes.MinRead))
	if _, err := plain.ReadFrom(reader); err != nil {
		clear(plain.Bytes())
		return nil, fmt.Errorf("%w: its encrypted content was altered or cut off", ErrDamaged)
	}
	return plain.Bytes(), nil
}

// opener is an age.Identity that looks at the header before it asks for
// anything, and remembers why it could not open it.
type opener struct {
	Unlock
	refusal error
}

func (o *opener) Unwrap(stanzas []*age.Stanza) (fileKey []byte, err error) {
	if len(stanzas) == 1 && stanzas[0].Type == "scrypt" {
		fileKey, o.refusal = o.withPassphrase(stanzas)
	} else {
		fileKey, o.refusal = o.withIdentities(stanzas)
	}
	return fileKey, o.refusal
}

func (u Unlock) withPassphrase(stanzas []*age.Stanza) ([]byte, error) {
	if u.Passphrase == nil {
		return nil, fmt.Errorf("%w, and needs its passphrase", ErrLocked)
	}
	passphrase, err := u.Passphrase()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrLocked, err)
	}
	scryptTurn.Lock()
	defer scryptTurn.Unlock()
	for _, spelling := range spellings(passphrase) {
		identity, err := age.NewScryptIdentity(spelling)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrLocked, err)
		}
		identity.SetMaxWorkFactor(maxWorkFactor)
		fileKey, err := identity.Unwrap(stanzas)
		if err == nil {
			return fileKey, nil
		}
		if !errors.Is(err, age.ErrIncorrectIdentity) {
			return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
		}
	}
	return nil, fmt.Errorf("%w: %w", ErrLocked, errWrongPassphrase)
}

var errWrongPassphrase = errors.New("wrong passphrase")

// spellings returns a passphrase as typed, and then its other normal forms: one
// keyboard gives "é" as one code point, and another as two.
func spellings(passphrase string) []string {
	all := []string{passphrase}
	for _, form := range []norm.Form{norm.NFC, norm.NFD, norm.NFKC, norm.NFKD} {
		if spelling := form.String(passphrase); !slices.Contains(all, spelling) {
			all = append(all, spelling)
		}
	}
	return all
}

// withIdentities tries every identity, so that an absent token does not hide a
// backup key that is listed after it.
func (u Unlock) withIdentities(stanzas []*age.Stanza) ([]byte, error) {
	if len(u.Identities) == 0 {
		return nil, fmt.Errorf("%w to an age recipient, and needs that recipient's identity", ErrLocked)
	}
	var trouble error
	for i := range u.Identities {
		identities, err := u.parseIdentity(i, stanzas)
		if err != nil {
			trouble = cmp.Or(trouble, fmt.Errorf("%w, and identity %d %w", ErrLocked, i+1, err))
		}
		for _, identity := range identities {
			fileKey, err := identity.Unwrap(stanzas)
			switch _, external := identity.(*plugin.Identity); {
			case err == nil:
				return fileKey, nil
			case errors.Is(err, age.ErrIncorrectIdentity):
			case external:
				trouble = cmp.Or(trouble, fmt.Errorf("%w: %w", ErrLocked, explainPlugin(err)))
			default:
				trouble = cmp.Or(trouble, fmt.Errorf("%w: %w", ErrDamaged, err))
			}
		}
	}
	return nil, cmp.Or(trouble, fmt.Errorf("%w: wrong identity", ErrLocked))
}
