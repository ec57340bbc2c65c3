package threshold

import (
	"errors"
	"fmt"
	"io"
	"math/big"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/arith/words"
)

var errWiped = errors.New("the share has been wiped")

// Share is one holder's secret share of a key, with the public facts needed to
// use it offline. All methods but Wipe may be called concurrently.
type Share struct {
	key      key
	ceremony string
	holder   int      // from 0
	secret   *big.Int // nil once wiped
}

// NewShare makes the share of c.Parties[holder]. The certificate may still lack
// its signatures. The share keeps a copy of secret, so wipe the original.
func NewShare(c *cert.Certificate, holder int, secret *big.Int) (*Share, error) {
	k, err := keyOf(c)
	if err != nil {
		return nil, err
	}
	if holder < 0 || holder >= k.Parties {
		return nil, fmt.Errorf("there is no party at index %d of %d", holder, k.Parties)
	}
	if secret == nil || secret.Sign() < 0 || secret.BitLen() > k.ShareBits() {
		return nil, errors.New("the secret is out of range for this key")
	}
	if k.base != nil && !k.Fits(secret, k.base, c.VerificationKeys[holder]) {
		return nil, fmt.Errorf("the secret does not give holder %d's verification key", holder+1)
	}
	return &Share{key: k, ceremony: c.Ceremony.Name, holder: holder, secret: new(big.Int).Set(secret)}, nil
}

// Holder is the holder's place among the certificate's parties, from 1.
func (s *Share) Holder() int { return s.holder + 1 }

// Secret returns a copy of what NewShare was given, for a resharing, or nil once
// the share is wiped. Wipe the copy too.
func (s *Share) Secret() *big.Int {
	if s.secret == nil {
		return nil
	}
	return new(big.Int).Set(s.secret)
}

// String describes the share, and leaves out the secret.
func (s Share) String() string {
	return fmt.Sprintf("share %d of key %s (ceremony %q, %d of %d to %s)",
		s.Holder(), s.key.fingerprint, s.ceremony, s.key.Threshold, s.key.Parties, s.key.purpose)
}

// Format prints String whatever the verb, so that no log can show the secret.
func (s Share) Format(state fmt.State, _ rune) {
	_, _ = io.WriteString(state, s.String())
}

// Wipe erases the secret from memory. The share is of no use afterwards.
func (s *Share) Wipe() {
	words.Wipe(s.secret)
	s.secret = nil
}
