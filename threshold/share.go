package threshold

import (
	"errors"
	"fmt"
	"io"
	"math/big"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/shamir"
)

var errWiped = errors.New("the share has been wiped")

// key is the public side of a shared key.
type key struct {
	shamir.Scheme
	certificate [32]byte // its digest
	purpose     string
}

func keyOf(c *cert.Certificate) (key, error) {
	k := key{
		Scheme:  shamir.Scheme{Modulus: c.Modulus, Parties: len(c.Parties), Threshold: c.Ceremony.Threshold},
		purpose: c.Ceremony.Purpose,
	}
	if err := k.check(); err != nil {
		return key{}, err
	}
	k.certificate = c.Digest()
	return k, nil
}

func (k key) check() error {
	switch {
	case k.purpose != purposeSign && k.purpose != purposeDecrypt:
		return fmt.Errorf("the ceremony's purpose was %.40q, not sign or decrypt, so nobody has a share of a key", k.purpose)
	case k.Modulus == nil || k.Modulus.BitLen() < 512 || k.Modulus.BitLen() > 4096 || k.Modulus.BitLen()%8 != 0 || k.Modulus.Bit(0) == 0:
		return errors.New("the modulus must be odd, and of 512 to 4096 bits in whole bytes")
	case k.Threshold < 2 || k.Threshold > k.Parties || k.Parties > 256:
		return fmt.Errorf("a threshold of %d among %d parties is impossible", k.Threshold, k.Parties)
	}
	return nil
}

// size is the length in bytes of the modulus, a signature or a ciphertext.
func (k key) size() int { return k.Modulus.BitLen() / 8 }

func (k key) fingerprint() string {
	return (&cert.Certificate{Modulus: k.Modulus}).Fingerprint()
}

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
	if secret == nil || secret.Sign() < 0 || secret.BitLen() > 8*k.ShareBytes() {
		return nil, errors.New("the secret is out of range for this key")
	}
	return &Share{key: k, ceremony: c.Ceremony.Name, holder: holder, secret: new(big.Int).Set(secret)}, nil
}

// Holder is the holder's place among the certificate's parties, from 1.
func (s *Share) Holder() int { return s.holder + 1 }

// Fingerprint is that of the key, as in cert.Certificate.
func (s *Share) Fingerprint() string { return s.key.fingerprint() }

// String describes the share, and leaves out the secret.
func (s Share) String() string {
	return fmt.Sprintf("share %d of key %s (ceremony %q, %d of %d to %s)",
		s.Holder(), s.key.fingerprint(), s.ceremony, s.key.Threshold, s.key.Parties, s.key.purpose)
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

// marshal returns the unencrypted file.
func (s *Share) marshal() ([]byte, error) {
	if s.secret == nil {
		return nil, errWiped
	}
	var public cryptobyte.Builder
	public.AddBytes(s.key.certificate[:])
	for _, number := range []int{s.key.Parties, s.key.Threshold, s.Holder()} {
		public.AddUint16(uint16(number))
	}
	addFields(&public, []byte(s.key.purpose), []byte(s.ceremony), s.key.Modulus.Bytes())
	head, err := public.Bytes()
	if err != nil {
		return nil, err
	}
	body := append(head, make([]byte, s.key.ShareBytes())...) //nolint:gocritic // head is not used again
	defer clear(body)
	s.secret.FillBytes(body[len(head):])
	// The comment omits the ceremony's name, which could imitate a BEGIN line.
	comment := fmt.Sprintf("Secret share %d of key %s. Never send it to anyone.", s.Holder(), s.key.fingerprint())
	return armor.Share.Seal(comment, 1, body), nil
}

func parseShareBody(body cryptobyte.String) (*Share, error) {
	var (
		s                          Share
		parties, threshold, holder uint16
		purpose, ceremony, modulus []byte
	)
	if !body.CopyBytes(s.key.certificate[:]) ||
		!body.ReadUint16(&parties) || !body.ReadUint16(&threshold) || !body.ReadUint16(&holder) ||
		!readFields(&body, &purpose, &ceremony, &modulus) {
		return nil, fmt.Errorf("%w: a field is missing", ErrDamaged)
	}
	s.key.Scheme = shamir.Scheme{Modulus: new(big.Int).SetBytes(modulus), Parties: int(parties), Threshold: int(threshold)}
	s.key.purpose, s.ceremony, s.holder = string(purpose), string(ceremony), int(holder)-1
	if err := s.key.check(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if holder < 1 || holder > parties || len(body) != s.key.ShareBytes() {
		return nil, fmt.Errorf("%w: its holder or secret does not fit its key", ErrDamaged)
	}
	s.secret = new(big.Int).SetBytes(body)
	return &s, nil
}

// addFields writes each field after its length in two bytes.
func addFields(b *cryptobyte.Builder, fields ...[]byte) {
	for _, field := range fields {
		b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(field) })
	}
}

func readFields(s *cryptobyte.String, fields ...*[]byte) bool {
	for _, field := range fields {
		if !s.ReadUint16LengthPrefixed((*cryptobyte.String)(field)) {
			return false
		}
	}
	return true
}
