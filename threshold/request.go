package threshold

import (
	"cmp"
	"crypto"
	"crypto/sha256"
	"fmt"
	"io"
	"math/big"
)

// Padding is a signature scheme of RFC 8017.
type Padding string

const (
	// PKCS1v15 is RSASSA-PKCS1-v1_5.
	PKCS1v15 Padding = "pkcs1"
	// PSS is RSASSA-PSS, with MGF1 over the message's hash and a salt as long as
	// that hash. The salt is derived from the key and the digest.
	PSS Padding = "pss"

	oaep Padding = "oaep"
)

// SignOptions choose a kind of signature. All holders must choose the same.
type SignOptions struct {
	Padding Padding     // PKCS1v15 if empty
	Hash    crypto.Hash // SHA256 (if zero), SHA384 or SHA512
}

func (o SignOptions) withDefaults() (SignOptions, error) {
	o = SignOptions{cmp.Or(o.Padding, PKCS1v15), cmp.Or(o.Hash, crypto.SHA256)}
	if o.Padding != PKCS1v15 && o.Padding != PSS {
		return o, fmt.Errorf("the padding must be pkcs1 or pss, not %.40q", o.Padding)
	}
	if _, known := hashAlgorithms[o.Hash]; !known {
		return o, fmt.Errorf("the hash must be SHA-256, SHA-384 or SHA-512, not %s", o.Hash)
	}
	return o, nil
}

// A request is what holders were asked to do. Only partials for equal requests
// can be combined.
type request struct {
	padding Padding
	hash    crypto.Hash
	input   string // the message's digest, or the ciphertext
}

func (r request) purpose() string {
	if r.padding == oaep {
		return purposeDecrypt
	}
	return purposeSign
}

// digest is that of the message or ciphertext, as sha256sum and its kin print it.
func (r request) digest() []byte {
	if r.padding == oaep {
		sum := sha256.Sum256([]byte(r.input))
		return sum[:]
	}
	return []byte(r.input)
}

func (r request) subject() string {
	if r.padding == oaep {
		return "ciphertext"
	}
	return "message"
}

func (r request) scheme() string {
	return string(r.padding) + " with " + hashAlgorithms[r.hash].name
}

// target returns the number whose e-th root answers the request.
func (k key) target(r request) (*big.Int, error) {
	var encoded []byte
	var err error
	switch input := []byte(r.input); r.padding {
	case PKCS1v15:
		encoded, err = encodePKCS1v15(r.hash, input, k.size())
	case PSS:
		encoded, err = encodePSS(r.hash, input, pssSalt(k.Modulus.Bytes(), input), k.size())
	default:
		encoded, err = input, k.checkCiphertext(input)
	}
	return new(big.Int).SetBytes(encoded), err
}

// Sign reads message to its end, and returns this holder's part of a signature.
// It hashes and pads the message itself: there is no way to sign a bare digest.
func (s *Share) Sign(message io.Reader, opts SignOptions) (*Partial, error) {
	if err := s.usableTo(purposeSign); err != nil {
		return nil, err
	}
	opts, err := opts.withDefaults()
	if err != nil {
		return nil, err
	}
	hash := opts.Hash.New()
	if _, err := io.Copy(hash, message); err != nil {
		return nil, fmt.Errorf("reading the message: %w", err)
	}
	return s.answer(request{opts.Padding, opts.Hash, string(hash.Sum(nil))})
}

// Decrypt returns this holder's part of the decryption of an RSAES-OAEP
// ciphertext (SHA-256, no label), given in binary, or as base64 or hexadecimal
// text, with or without armor. No holder can tell what a ciphertext hides, or
// whether it is well formed: whoever collects enough partials learns its raw RSA
// decryption in any case.
func (s *Share) Decrypt(ciphertext []byte) (*Partial, error) {
	if err := s.usableTo(purposeDecrypt); err != nil {
		return nil, err
	}
	ciphertext, err := s.key.decodeCiphertext(ciphertext)
	if err != nil {
		return nil, err
	}
	return s.answer(request{oaep, crypto.SHA256, string(ciphertext)})
}

// Purpose is what the share can do: "sign" or "decrypt".
func (s *Share) Purpose() string { return s.key.purpose }

func (s *Share) usableTo(purpose string) error {
	if s.secret == nil {
		return errWiped
	}
	if s.key.purpose != purpose {
		return fmt.Errorf("the share's key was made to %s, and will never %s", s.key.purpose, purpose)
	}
	return nil
}

func (s *Share) answer(r request) (*Partial, error) {
	x, err := s.key.target(r)
	if err != nil {
		return nil, err
	}
	partial := &Partial{origin: s.key.origin, holder: s.holder, request: r, value: s.key.Partial(x, s.secret)}
	if s.key.version() == 1 {
		partial.fingerprint = "" // its file has no room for it
	} else {
		partial.proof = s.key.Prove(s.key.claim(partial, x), s.secret)
	}
	return partial, nil
}
