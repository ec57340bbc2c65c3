package authority

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"testing"

	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/threshold"
)

// holders are an authority with a root, and all its shares.
type holders struct {
	Authority
	t      testing.TB
	shares []*threshold.Share
}

func newHolders(t testing.TB, bits int, root Profile) *holders {
	dealt := certtest.New(certtest.Options{Bits: bits, Purpose: "sign", Parties: 2, Threshold: 2})
	h := &holders{Authority: Authority{Key: dealt.Certificate}, t: t}
	for holder, secret := range dealt.Secrets {
		h.shares = append(h.shares, must(threshold.NewShare(h.Key, holder, secret)))
	}
	h.Issuer = h.certificate(must(h.Root(root)))
	return h
}

func newRoot(t testing.TB) *holders { return newHolders(t, 1280, Profile{Subject: "CN=Root"}) }

// sign takes a request through its text form, to PEM.
func (h *holders) sign(request *Request) []byte {
	h.t.Helper()
	received, err := ParseRequest(request.Marshal())
	certtest.Check(h.t, err)
	var partials []*threshold.Partial
	for _, share := range h.shares {
		partials = append(partials, must(received.Sign(share)))
	}
	return must(request.Combine(h.Key, partials)).Output
}

func (h *holders) certificate(request *Request) *x509.Certificate {
	return must(ParseCertificates(h.sign(request)))[0]
}

func (h *holders) issue(csr *x509.CertificateRequest, p Profile) (*x509.Certificate, []string) {
	h.t.Helper()
	request, notes, err := h.Issue(csr, p)
	certtest.Check(h.t, err)
	return h.certificate(request), notes
}

var subjectKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func newCSR(name string, hosts []string, extensions ...pkix.Extension) *x509.CertificateRequest {
	template := &x509.CertificateRequest{Subject: pkix.Name{CommonName: name}, DNSNames: hosts, ExtraExtensions: extensions}
	return must(x509.ParseCertificateRequest(must(x509.CreateCertificateRequest(rand.Reader, template, subjectKey))))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func refusal[T any](_ T, err error) error { return err }
