package authority

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"
)

// Profile is what a certificate is to say.
type Profile struct {
	// Subject is a distinguished name, as in "CN=Example Root,O=Example,C=CH"
	// (RFC 4514) or "/C=CH/O=Example/CN=Example Root" (OpenSSL).
	Subject string
	// Names are the subject's alternative names: host names, IP addresses, e-mail
	// addresses and URIs. A prefix DNS:, IP:, email: or URI: is optional.
	Names []string

	NotBefore time.Time // five minutes ago if zero, for clocks that are behind
	Days      int       // of validity; the method's default if zero

	CA bool
	// PathLength is how many CAs may follow this one in a chain. If nil, a root
	// has no limit and an intermediate has 0.
	PathLength *int
	// Usages are extended key usages: "server", "client", "code-signing", "email"
	// or "ocsp". A leaf has "server" by default, and a CA no restriction.
	Usages []string

	CRLURLs    []string // where the issuer publishes its revocation list
	IssuerURLs []string // where it publishes its own certificate
}

const (
	clockSkew = 5 * time.Minute
	maxDays   = 100 * 366
)

var usages = map[string]x509.ExtKeyUsage{
	"server":       x509.ExtKeyUsageServerAuth,
	"client":       x509.ExtKeyUsageClientAuth,
	"code-signing": x509.ExtKeyUsageCodeSigning,
	"email":        x509.ExtKeyUsageEmailProtection,
	"ocsp":         x509.ExtKeyUsageOCSPSigning,
}

// Validate returns the profile's own faults: those that do not depend on an
// issuer or a CSR.
func (p Profile) Validate() error {
	_, err := p.template([]byte{}, 1)
	return err
}

// template has the encoded subject, if not nil, where the profile has none.
func (p Profile) template(subject []byte, defaultDays int) (c *x509.Certificate, err error) {
	c = &x509.Certificate{
		RawSubject: subject, KeyUsage: x509.KeyUsageDigitalSignature,
		BasicConstraintsValid: true, IsCA: p.CA, MaxPathLen: -1,
		CRLDistributionPoints: p.CRLURLs, IssuingCertificateURL: p.IssuerURLs,
	}
	if p.Subject != "" || subject == nil {
		if c.RawSubject, err = parseName(p.Subject); err != nil {
			return nil, fmt.Errorf("the subject %q: %w", p.Subject, err)
		}
	}
	if c.NotBefore, c.NotAfter, err = period(p.NotBefore, cmp.Or(p.Days, defaultDays)); err != nil {
		return nil, err
	}
	if p.CA {
		c.KeyUsage |= x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	}
	if p.PathLength != nil {
		if !p.CA || *p.PathLength < 0 {
			return nil, errors.New("only a CA has a path length, and it is 0 or more")
		}
		c.MaxPathLen, c.MaxPathLenZero = *p.PathLength, *p.PathLength == 0
	}
	for _, name := range p.Usages {
		usage, known := usages[strings.ToLower(strings.TrimSpace(name))]
		if !known {
			return nil, fmt.Errorf("the usage %q is not one of %s", name, strings.Join(slices.Sorted(maps.Keys(usages)), ", "))
		}
		if !slices.Contains(c.ExtKeyUsage, usage) {
			c.ExtKeyUsage = append(c.ExtKeyUsage, usage)
		}
	}
	for _, address := range slices.Concat(p.CRLURLs, p.IssuerURLs) {
		if parsed, err := url.Parse(address); err != nil || !parsed.IsAbs() || !isVisibleASCII(address) {
			return nil, fmt.Errorf("%q is not a URL in ASCII, such as http://example.com/root.crl", address)
		}
	}
	return c, addAlternativeNames(c, p.Names)
}

func period(start time.Time, days int) (from, to time.Time, err error) {
	if days < 1 || days > maxDays {
		return from, to, fmt.Errorf("the validity must be 1 to %d days, not %d", maxDays, days)
	}
	if start.IsZero() {
		start = time.Now().Add(-clockSkew)
	}
	from = start.UTC().Truncate(time.Second)
	return from, from.AddDate(0, 0, days), nil
}
