package threshold

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"errors"
	"fmt"
	"io"

	"github.com/biprime/biprime/cert"
)

// A Source gets holders to sign, by whatever means: files, a network, people.
type Source interface {
	// Partials hands message and opts to holders, who each call Share.Sign, and
	// returns what they answer. It may return spare partials, and faulty ones.
	Partials(message []byte, opts SignOptions) ([]*Partial, error)
}

// Signer is a crypto.Signer and crypto.MessageSigner for a shared key.
//
// Holders sign only messages that they can see. crypto/x509, crypto/tls and
// other callers of crypto.SignMessage pass the message on, and need nothing
// more. For a caller that passes only a digest to Sign, set Message.
type Signer struct {
	Certificate *cert.Certificate // of a signing key; verify it first
	Source      Source

	// Message, if not nil, is the one message whose digest Sign accepts.
	Message []byte
	// Skipped, if set, hears of each partial that a signature was made without.
	Skipped func(reason error)
}

var _ crypto.MessageSigner = (*Signer)(nil)

// Public returns the *rsa.PublicKey.
func (s *Signer) Public() crypto.PublicKey {
	return s.Certificate.PublicKey()
}

// SignMessage collects partials for message, and returns the checked signature.
// It is PSS if opts is an *rsa.PSSOptions, and otherwise PKCS #1 v1.5. A PSS salt
// is always as long as the hash. No randomness is used.
func (s *Signer) SignMessage(_ io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	options, err := signOptions(opts)
	if err != nil {
		return nil, err
	}
	k, err := keyOf(s.Certificate)
	if err != nil {
		return nil, err
	}
	if k.purpose != purposeSign {
		return nil, errors.New("the key was made to decrypt, and will never sign")
	}
	partials, err := s.Source.Partials(message, options)
	if err != nil {
		return nil, fmt.Errorf("collecting partials: %w", err)
	}
	want := request{options.Padding, options.Hash, string(digestOf(message, options.Hash))}
	pool := newPool(s.Certificate, k, partials)
	pool.skip(func(partial *Partial) string {
		if partial.request != want {
			return "is for another message, padding or hash than was asked for"
		}
		return ""
	})
	result, err := pool.combine()
	if err != nil {
		return nil, err
	}
	if s.Skipped != nil {
		for _, reason := range result.Skipped {
			s.Skipped(reason)
		}
	}
	return result.Output, nil
}

// Sign signs s.Message if digest is its hash. It refuses any other digest,
// without asking the holders.
func (s *Signer) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	options, err := signOptions(opts)
	if err != nil {
		return nil, err
	}
	if s.Message == nil || !bytes.Equal(digest, digestOf(s.Message, options.Hash)) {
		return nil, errors.New("holders do not sign a bare digest: call SignMessage, or set Signer.Message to what was hashed")
	}
	return s.SignMessage(random, s.Message, opts)
}

func signOptions(opts crypto.SignerOpts) (SignOptions, error) {
	if opts == nil || opts.HashFunc() == 0 {
		return SignOptions{}, errors.New("the signature's options must name a hash")
	}
	options, err := SignOptions{Hash: opts.HashFunc()}.withDefaults()
	if pss, ok := opts.(*rsa.PSSOptions); ok && err == nil {
		options.Padding = PSS
		if n := pss.SaltLength; n != rsa.PSSSaltLengthAuto && n != rsa.PSSSaltLengthEqualsHash && n != options.Hash.Size() {
			err = fmt.Errorf("a PSS salt is as long as the hash, %d bytes, not %d", options.Hash.Size(), n)
		}
	}
	return options, err
}

func digestOf(message []byte, hash crypto.Hash) []byte {
	state := hash.New()
	state.Write(message)
	return state.Sum(nil)
}
