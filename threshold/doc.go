// Package threshold uses a ceremony's modulus as an RSA key that nobody holds.
//
// Each holder has a Share, and turns a message or a ciphertext into a Partial,
// offline. Combine turns enough partials into an ordinary RSA signature or the
// plaintext, and Signer does the same behind crypto.Signer. The private key is
// never assembled, but as many holders as the threshold could assemble it, and
// factor the modulus. A key either signs or decrypts, never both: a request to
// decrypt could be a signature in disguise.
//
// docs/threshold-keys.md is the guide, and specifies the files.
package threshold

import (
	"errors"

	"github.com/biprime/biprime/internal/armor"
)

// Errors that callers may want to tell apart, with errors.Is.
var (
	// ErrDamaged means that a share or partial is not as it was written.
	ErrDamaged = armor.ErrDamaged
	// ErrLocked means that a share is encrypted, and nothing given opens it.
	ErrLocked = errors.New("the share is encrypted")
	// ErrTooFew means that fewer holders than the threshold gave a usable partial.
	ErrTooFew = errors.New("too few partials")
	// ErrDecryption means that a ciphertext's padding is wrong. It never says how.
	ErrDecryption = errors.New("decryption failed: the ciphertext is damaged, is for another key, or is not OAEP with SHA-256")
)

const (
	purposeSign    = "sign"
	purposeDecrypt = "decrypt"
)
