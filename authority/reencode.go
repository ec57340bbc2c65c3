package authority

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"slices"
	"time"

	tags "golang.org/x/crypto/cryptobyte/asn1"
)

// crypto/x509 passes over, with no error, much that other verifiers read: fields
// that it does not expect, the extensions of a certificate that claims version 1,
// a location that is no URL. So what it has read is encoded again, and counts as
// shown only if that gives the same bytes.

// encode returns nothing, and so no match, for a value that has no encoding.
func encode[T int | *big.Int | time.Time | asn1.ObjectIdentifier | []pkix.Extension](value T) []byte {
	encoded, _ := asn1.Marshal(value)
	return encoded
}

func encodeTime(t time.Time) []byte { return encode(t.UTC().Truncate(time.Second)) }

func explicit(n tags.Tag, content ...[]byte) []byte {
	return element(n.Constructed().ContextSpecific(), content...)
}

func certificateBody(c *x509.Certificate, a algorithm) []byte {
	return element(tags.SEQUENCE, explicit(0, encode(2)), encode(c.SerialNumber), a.identifier, c.RawIssuer,
		element(tags.SEQUENCE, encodeTime(c.NotBefore), encodeTime(c.NotAfter)),
		c.RawSubject, c.RawSubjectPublicKeyInfo, explicit(3, encode(c.Extensions)))
}

func csrBody(csr *x509.CertificateRequest) []byte {
	var attribute []byte
	if len(csr.Extensions) > 0 {
		attribute = element(tags.SEQUENCE, encode(oidExtensionRequest), element(tags.SET, encode(csr.Extensions)))
	}
	return element(tags.SEQUENCE, encode(0), csr.RawSubject, csr.RawSubjectPublicKeyInfo, explicit(0, attribute))
}

func crlBody(list *x509.RevocationList, a algorithm) []byte {
	fields := [][]byte{encode(1), a.identifier, list.RawIssuer, encodeTime(list.ThisUpdate)}
	if !list.NextUpdate.IsZero() {
		fields = append(fields, encodeTime(list.NextUpdate))
	}
	var entries [][]byte
	for _, entry := range list.RevokedCertificateEntries {
		var extensions []byte
		if len(entry.Extensions) > 0 {
			extensions = encode(entry.Extensions)
		}
		entries = append(entries, element(tags.SEQUENCE, encode(entry.SerialNumber), encodeTime(entry.RevocationTime), extensions))
	}
	if len(entries) > 0 {
		fields = append(fields, element(tags.SEQUENCE, entries...))
	}
	return element(tags.SEQUENCE, append(fields, explicit(0, encode(list.Extensions)))...)
}

// shownExtensions returns the extensions that the values in c's summary make, or
// none if crypto/x509 would not write those values.
func shownExtensions(c *x509.Certificate) []pkix.Extension {
	shown := &x509.Certificate{
		BasicConstraintsValid: c.BasicConstraintsValid, IsCA: c.IsCA, MaxPathLen: c.MaxPathLen, MaxPathLenZero: c.MaxPathLenZero,
		KeyUsage: c.KeyUsage, ExtKeyUsage: c.ExtKeyUsage, UnknownExtKeyUsage: c.UnknownExtKeyUsage,
		SubjectKeyId: c.SubjectKeyId, AuthorityKeyId: c.AuthorityKeyId,
		CRLDistributionPoints: c.CRLDistributionPoints, IssuingCertificateURL: c.IssuingCertificateURL, OCSPServer: c.OCSPServer,
	}
	anyKey := &recorder{public: &rsa.PublicKey{N: big.NewInt(3), E: 3}}
	_, _ = x509.CreateCertificate(rand.Reader, shown, shown, anyKey.public, anyKey)
	again, err := x509.ParseCertificate(algorithms[defaultSignature].assemble(anyKey.body, nil))
	if err != nil {
		return nil
	}
	return again.Extensions
}

// shownCRLExtensions is shownExtensions for a list.
func shownCRLExtensions(list *x509.RevocationList) []pkix.Extension {
	shown := []pkix.Extension{{Id: oidAuthorityKeyID, Value: element(tags.SEQUENCE, element(tags.Tag(0).ContextSpecific(), list.AuthorityKeyId))}}
	if list.Number != nil {
		shown = append(shown, pkix.Extension{Id: oidCRLNumber, Value: encode(list.Number)})
	}
	return shown
}

func reasonExtension(code int) pkix.Extension {
	return pkix.Extension{Id: oidReason, Value: element(tags.ENUM, []byte{byte(code)})}
}

// unshown returns the extensions that differ in any way from those that are shown.
func unshown(extensions []pkix.Extension, shown ...pkix.Extension) []pkix.Extension {
	return slices.DeleteFunc(slices.Clone(extensions), func(e pkix.Extension) bool {
		return slices.ContainsFunc(shown, func(s pkix.Extension) bool {
			return s.Id.Equal(e.Id) && s.Critical == e.Critical && bytes.Equal(s.Value, e.Value)
		})
	})
}

// A relativeNameSET is a SET to encoding/asn1, by the end of its type's name.
type relativeNameSET []struct {
	Type  asn1.ObjectIdentifier
	Value asn1.RawValue
}

// isPlainName reports whether an encoded name holds nothing but types and values.
func isPlainName(encoded []byte) bool {
	var name []relativeNameSET
	if _, err := asn1.Unmarshal(encoded, &name); err != nil {
		return false
	}
	again, err := asn1.Marshal(name)
	return err == nil && bytes.Equal(again, encoded)
}
