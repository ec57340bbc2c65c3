package authority

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const minRSABits = 2048

// Issue drafts a certificate for the key in csr: a leaf for a year by default, or
// if p.CA an intermediate for five, and never beyond the issuer's own end.
//
// Of the CSR it takes the key, the subject unless the profile has one, and for a
// leaf the alternative names unless the profile has some. It copies no other
// extension. Notes say what it took and left, for whoever drafts to read.
func (a Authority) Issue(csr *x509.CertificateRequest, p Profile) (request *Request, notes []string, err error) {
	if err := checkCSR(csr); err != nil {
		return nil, nil, err
	}
	days := 365
	if p.CA {
		days *= 5
	}
	p, notes = p.completedBy(csr)
	template, err := p.template(csr.RawSubject, days)
	if err != nil {
		return nil, nil, err
	}
	if err := a.checkIssuer(x509.KeyUsageCertSign, template.NotBefore); err != nil {
		return nil, nil, err
	}
	if p.Days == 0 && template.NotAfter.After(a.Issuer.NotAfter) {
		template.NotAfter = a.Issuer.NotAfter
		notes = append(notes, "the certificate ends early, with its issuer's")
	}
	if err := a.checkSubordinate(template, len(p.Names)); err != nil {
		return nil, nil, err
	}
	if _, isRSA := csr.PublicKey.(*rsa.PublicKey); isRSA && !p.CA && !slices.Equal(p.Usages, []string{"code-signing"}) {
		template.KeyUsage |= x509.KeyUsageKeyEncipherment
	}
	if template.SubjectKeyId, err = keyIdentifier(csr.RawSubjectPublicKeyInfo); err != nil {
		return nil, nil, err
	}
	request, err = a.draft(func(key crypto.Signer, algorithm x509.SignatureAlgorithm) ([]byte, error) {
		template.SignatureAlgorithm = algorithm
		return x509.CreateCertificate(rand.Reader, template, a.Issuer, csr.PublicKey, key)
	})
	return request, notes, err
}

func checkCSR(csr *x509.CertificateRequest) error {
	if key, isRSA := csr.PublicKey.(*rsa.PublicKey); isRSA && key.N.BitLen() < minRSABits {
		return fmt.Errorf("the CSR's key has %d bits, and RSA needs %d", key.N.BitLen(), minRSABits)
	}
	if err := csr.CheckSignature(); err != nil {
		return fmt.Errorf("the CSR is not signed by its own key: %w", err)
	}
	return nil
}

// completedBy fills in the defaults of a certificate that is issued.
func (p Profile) completedBy(csr *x509.CertificateRequest) (completed Profile, notes []string) {
	for _, extension := range csr.Extensions {
		if !extension.Id.Equal(oidAlternativeNames) || p.CA || len(p.Names) > 0 {
			notes = append(notes, "not copied from the CSR: "+showExtension(extension))
			continue
		}
		for _, name := range showAlternativeNames(extension.Value) {
			if strings.HasPrefix(name, prefixOther) {
				notes = append(notes, "not copied from the CSR: the name "+name)
			} else {
				p.Names = append(p.Names, name)
			}
		}
		notes = append(notes, "the names come from the CSR: check that its sender may have them")
	}
	if p.CA && p.PathLength == nil {
		p.PathLength = new(0)
	}
	if !p.CA && len(p.Usages) == 0 {
		p.Usages = []string{"server"}
	}
	if len(p.Names) == 0 && !p.CA && slices.Contains(p.Usages, "server") {
		notes = append(notes, "the certificate has no alternative name, so TLS clients will refuse a server that uses it")
	}
	return p, printable(notes)
}

func (a Authority) checkSubordinate(c *x509.Certificate, names int) error {
	switch issuer := a.Issuer; {
	case c.NotAfter.After(issuer.NotAfter):
		return fmt.Errorf("the certificate would outlive its issuer's, which ends on %s; give fewer days", showTime(issuer.NotAfter))
	case c.IsCA && issuer.MaxPathLen >= 0 && c.MaxPathLen >= issuer.MaxPathLen:
		return fmt.Errorf("the issuer's path length of %d leaves no room for a CA with a path length of %d", issuer.MaxPathLen, c.MaxPathLen)
	case bytes.Equal(c.RawSubject, issuer.RawSubject) || showName(c.RawSubject) == showName(issuer.RawSubject):
		return errors.New("the subject is the issuer's own name; give another")
	case showName(c.RawSubject) == "" && (c.IsCA || names == 0):
		return errors.New("the CSR has no subject; give one")
	}
	return nil
}

// keyIdentifier is method 1 of RFC 7093. crypto/x509 gives one only to a CA.
func keyIdentifier(publicKeyInfo []byte) ([]byte, error) {
	var info struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}
	_, err := asn1.Unmarshal(publicKeyInfo, &info)
	sum := sha256.Sum256(info.Key.Bytes)
	return sum[:20], err
}
