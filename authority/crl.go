package authority

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"time"
)

// Revocations is what a revocation list is to say.
type Revocations struct {
	// Previous is the issuer's last list, whose entries carry over. A list replaces
	// those before it: a certificate that it leaves out is valid again.
	Previous *x509.RevocationList

	Certificates []*x509.Certificate // to revoke; they must be the issuer's
	Serials      []*big.Int          // of more, which cannot be checked
	// Reason is why these are revoked: "key-compromise", "ca-compromise",
	// "affiliation-changed", "superseded", "cessation-of-operation",
	// "privilege-withdrawn", or empty.
	Reason string

	ThisUpdate time.Time // five minutes ago if zero
	Days       int       // until the next list is due; 90 if zero
}

// reasons are by their codes in RFC 5280, section 5.3.1.
var reasons = map[int]string{
	0: "", 1: "key-compromise", 2: "ca-compromise", 3: "affiliation-changed",
	4: "superseded", 5: "cessation-of-operation", 9: "privilege-withdrawn",
}

// Validate returns the faults that do not depend on the issuer.
func (r Revocations) Validate() error {
	_, err := r.reasonCode()
	if err == nil {
		_, _, err = period(r.ThisUpdate, cmp.Or(r.Days, 1))
	}
	return err
}

func (r Revocations) reasonCode() (int, error) {
	var known []string
	for code, name := range reasons {
		if strings.EqualFold(strings.ReplaceAll(name, "-", ""), strings.ReplaceAll(r.Reason, "-", "")) {
			return code, nil
		}
		known = append(known, name)
	}
	slices.Sort(known)
	return 0, fmt.Errorf("the reason %q is not one of %s", r.Reason, strings.Join(known[1:], ", "))
}

// CRL drafts a revocation list. Its number is its time in seconds since 1970, or
// one above the previous list's if that is more, so numbers rise with no
// counter to keep.
func (a Authority) CRL(r Revocations) (*Request, error) {
	from, to, err := period(r.ThisUpdate, cmp.Or(r.Days, 90))
	if err != nil {
		return nil, err
	}
	if err := a.checkIssuer(x509.KeyUsageCRLSign, from); err != nil {
		return nil, err
	}
	list := &x509.RevocationList{ThisUpdate: from, NextUpdate: to, Number: big.NewInt(from.Unix())}
	if r.Previous != nil {
		if err := a.carryOver(list, r.Previous); err != nil {
			return nil, err
		}
	}
	if err := a.revoke(list, r); err != nil {
		return nil, err
	}
	return a.draft(func(key crypto.Signer, algorithm x509.SignatureAlgorithm) ([]byte, error) {
		list.SignatureAlgorithm = algorithm
		return x509.CreateRevocationList(rand.Reader, list, a.Issuer, key)
	})
}

func (a Authority) carryOver(list, previous *x509.RevocationList) error {
	if !bytes.Equal(previous.RawIssuer, a.Issuer.RawSubject) || previous.CheckSignatureFrom(a.Issuer) != nil {
		return errors.New("the previous list is not this issuer's")
	}
	// Of two lists, verifiers such as OpenSSL take the later, whatever its number.
	if !list.ThisUpdate.After(previous.ThisUpdate) {
		list.ThisUpdate = previous.ThisUpdate.Add(time.Second)
	}
	if previous.Number != nil && previous.Number.Cmp(list.Number) >= 0 {
		list.Number.Add(previous.Number, big.NewInt(1))
	}
	for _, entry := range previous.RevokedCertificateEntries {
		entry.ExtraExtensions = withoutExtensions(entry.Extensions, oidReason)
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries, entry)
	}
	return nil
}

// revoke adds an entry for each serial number that has none: the first date stays.
func (a Authority) revoke(list *x509.RevocationList, r Revocations) error {
	reason, err := r.reasonCode()
	if err != nil {
		return err
	}
	serials := slices.Clone(r.Serials)
	for _, c := range r.Certificates {
		if !bytes.Equal(c.RawIssuer, a.Issuer.RawSubject) || c.CheckSignatureFrom(a.Issuer) != nil {
			return fmt.Errorf("the certificate of %s is not from this issuer, but from %s", showName(c.RawSubject), showName(c.RawIssuer))
		}
		serials = append(serials, c.SerialNumber)
	}
	for _, serial := range serials {
		if serial == nil || serial.Sign() <= 0 || serial.BitLen() > 8*20 {
			return fmt.Errorf("the serial number %X is not a positive number of at most 20 bytes", serial)
		}
		if !slices.ContainsFunc(list.RevokedCertificateEntries, func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(serial) == 0 }) {
			list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
				x509.RevocationListEntry{SerialNumber: serial, RevocationTime: list.ThisUpdate, ReasonCode: reason})
		}
	}
	return nil
}
