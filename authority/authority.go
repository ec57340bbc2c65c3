// Package authority makes a threshold key a certificate authority of X.509,
// offline.
//
// An Authority drafts a Request: the body of a certificate, of a certification
// request (CSR) or of a revocation list (CRL). The request goes to the holders
// as text. Each reads its Summary and calls Sign, and Combine turns enough of
// their partials into PEM. Defaults follow RFC 5280.
//
// For a profile that this package lacks, pass a threshold.Signer to crypto/x509.
// docs/authority.md is the guide.
package authority

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/threshold"
)

// Authority drafts requests for one key. It needs no secret.
type Authority struct {
	Key *cert.Certificate // the ceremony's, for a signing key; verify it first
	// Issuer is the key's own X.509 certificate, which Issue and CRL need.
	Issuer    *x509.Certificate
	Signature threshold.SignOptions
}

// Root drafts the key's self-signed certificate, for ten years by default. It is
// a CA's whatever p.CA says.
func (a Authority) Root(p Profile) (*Request, error) {
	p.CA = true
	template, err := p.template(nil, 3650)
	if err != nil {
		return nil, err
	}
	return a.draft(func(key crypto.Signer, algorithm x509.SignatureAlgorithm) ([]byte, error) {
		template.SignatureAlgorithm = algorithm
		return x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	})
}

// CSR drafts a request that another CA certify the key. Of the profile it uses
// Subject, Names and CA: the rest is for that CA to decide.
func (a Authority) CSR(p Profile) (*Request, error) {
	wanted, err := Profile{Subject: p.Subject, Names: p.Names}.template(nil, 1)
	if err != nil {
		return nil, err
	}
	template := &x509.CertificateRequest{
		RawSubject: wanted.RawSubject,
		DNSNames:   wanted.DNSNames, IPAddresses: wanted.IPAddresses, EmailAddresses: wanted.EmailAddresses, URIs: wanted.URIs,
	}
	if p.CA {
		template.ExtraExtensions = caExtensions
	}
	return a.draft(func(key crypto.Signer, algorithm x509.SignatureAlgorithm) ([]byte, error) {
		template.SignatureAlgorithm = algorithm
		return x509.CreateCertificateRequest(rand.Reader, template, key)
	})
}

// draft runs one of crypto/x509's Create functions up to the point where it
// wants a signature, and keeps what it wanted signed.
func (a Authority) draft(create func(crypto.Signer, x509.SignatureAlgorithm) ([]byte, error)) (*Request, error) {
	if err := a.checkKey(); err != nil {
		return nil, err
	}
	options := threshold.SignOptions{Padding: cmp.Or(a.Signature.Padding, defaultSignature.Padding), Hash: cmp.Or(a.Signature.Hash, defaultSignature.Hash)}
	algorithm, known := algorithms[options]
	if !known {
		return nil, fmt.Errorf("there is no signature with the padding %.40q and the hash %s", options.Padding, options.Hash)
	}
	key := &recorder{public: a.Key.PublicKey()}
	if _, err := create(key, algorithm.name); !errors.Is(err, errRecorded) {
		return nil, fmt.Errorf("drafting the request: %w", err)
	}
	return newRequest(key.public.N, options, key.body)
}

func (a Authority) checkKey() error {
	if a.Key.Ceremony.Purpose != "sign" {
		return fmt.Errorf("the ceremony's purpose was %.40s, and only a key made to sign can be an authority", a.Key.Ceremony.Purpose)
	}
	return nil
}

// checkIssuer refuses to draft what no verifier would accept.
func (a Authority) checkIssuer(usage x509.KeyUsage, at time.Time) error {
	if err := a.checkKey(); err != nil {
		return err
	}
	switch issuer := a.Issuer; {
	case issuer == nil:
		return errors.New("the issuer's certificate is missing")
	case !a.Key.PublicKey().Equal(issuer.PublicKey):
		return fmt.Errorf("the issuer's certificate (%s) is for another key than %s", showName(issuer.RawSubject), a.Key.Fingerprint())
	case !issuer.IsCA:
		return errors.New("the issuer's certificate is not a CA's")
	case issuer.KeyUsage != 0 && issuer.KeyUsage&usage == 0:
		return fmt.Errorf("the issuer's certificate lacks the key usage %s", usage)
	case !at.Before(issuer.NotAfter):
		return fmt.Errorf("the issuer's certificate ends on %s, before this would begin", showTime(issuer.NotAfter))
	}
	return nil
}

var errRecorded = errors.New("the holders have yet to sign")

// recorder is a crypto.MessageSigner that signs nothing.
type recorder struct {
	public *rsa.PublicKey
	body   []byte
}

func (r *recorder) Public() crypto.PublicKey { return r.public }

func (r *recorder) SignMessage(_ io.Reader, body []byte, _ crypto.SignerOpts) ([]byte, error) {
	r.body = body
	return nil, errRecorded
}

func (*recorder) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, errors.New("holders do not sign a bare digest")
}
