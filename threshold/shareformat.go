package threshold

import (
	"fmt"
	"math/big"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/shamir"
)

// newestVersion is that of shares and partials. A key keeps the version of its
// certificate.
const newestVersion = 2

// marshal returns the unencrypted file.
func (s *Share) marshal() ([]byte, error) {
	if s.secret == nil {
		return nil, errWiped
	}
	var public cryptobyte.Builder
	public.AddBytes(s.key.certificate[:])
	addNumbers(&public, s.key.Parties, s.key.Threshold, s.Holder())
	addFields(&public, []byte(s.key.purpose), []byte(s.ceremony), s.key.Modulus.Bytes())
	if s.key.version() >= 2 {
		addNumbers(&public, s.key.generation, s.key.ShareBits())
		addFields(&public, s.key.base.Bytes())
	}
	head, err := public.Bytes()
	if err != nil {
		return nil, err
	}
	body := append(head, make([]byte, s.key.ShareBytes())...) //nolint:gocritic // head is not used again
	defer clear(body)
	s.secret.FillBytes(body[len(head):])
	// The comment omits the ceremony's name, which could imitate a BEGIN line.
	comment := fmt.Sprintf("Secret share %d of key %s. Never send it to anyone.", s.Holder(), s.key.fingerprint)
	return armor.Share.Seal(comment, s.key.version(), body), nil
}

func parseShareBody(version byte, body cryptobyte.String) (*Share, error) {
	var (
		k                                = key{Scheme: shamir.Scheme{Modulus: new(big.Int)}, origin: origin{generation: 1}}
		holder, shareBits                int
		purpose, ceremony, modulus, base []byte
	)
	if !body.CopyBytes(k.certificate[:]) || !readNumbers(&body, &k.Parties, &k.Threshold, &holder) ||
		!readFields(&body, &purpose, &ceremony, &modulus) ||
		(version >= 2 && (!readNumbers(&body, &k.generation, &shareBits) || !readFields(&body, &base))) {
		return nil, fmt.Errorf("%w: a field is missing", ErrDamaged)
	}
	k.purpose, k.fingerprint = string(purpose), (&cert.Certificate{Modulus: k.Modulus.SetBytes(modulus)}).Fingerprint()
	if err := k.check(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	fits := true
	if version >= 2 {
		k.base = new(big.Int).SetBytes(base)
		k.Scheme, fits = k.WithShareBits(shareBits)
		fits = fits && k.generation >= 1 && k.IsUnit(k.base)
	}
	if !fits || holder < 1 || holder > k.Parties || len(body) != k.ShareBytes() {
		return nil, fmt.Errorf("%w: its holder or secret does not fit its key", ErrDamaged)
	}
	return &Share{key: k, ceremony: string(ceremony), holder: holder - 1, secret: new(big.Int).SetBytes(body)}, nil
}

// addNumbers writes each number in two bytes.
func addNumbers(b *cryptobyte.Builder, numbers ...int) {
	for _, number := range numbers {
		b.AddUint16(uint16(number))
	}
}

func readNumbers(s *cryptobyte.String, numbers ...*int) bool {
	for _, number := range numbers {
		var value uint16
		if !s.ReadUint16(&value) {
			return false
		}
		*number = int(value)
	}
	return true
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
