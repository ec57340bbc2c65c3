package authority

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

func summarizeCertificate(c *x509.Certificate, signer *big.Int) *Summary {
	s := &Summary{
		Kind: KindCertificate, Subject: showName(c.RawSubject), Issuer: showName(c.RawIssuer),
		NotBefore: c.NotBefore, NotAfter: c.NotAfter, CA: c.IsCA,
		Serial: showSerial(c.SerialNumber), Signature: c.SignatureAlgorithm.String(),
		KeyID: fmt.Sprintf("%X", c.SubjectKeyId), IssuerKeyID: fmt.Sprintf("%X", c.AuthorityKeyId),
	}
	if c.IsCA && c.MaxPathLen >= 0 {
		s.PathLength = new(c.MaxPathLen)
	}
	for usage := x509.KeyUsageDigitalSignature; usage <= x509.KeyUsageDecipherOnly; usage <<= 1 {
		if c.KeyUsage&usage != 0 {
			s.Usages = append(s.Usages, usage.String())
		}
	}
	for _, usage := range c.ExtKeyUsage {
		s.Usages = append(s.Usages, usage.String())
	}
	for _, usage := range c.UnknownExtKeyUsage {
		s.Usages = append(s.Usages, usage.String())
	}
	s.addLocations("CRL at ", c.CRLDistributionPoints)
	s.addLocations("issuer at ", c.IssuingCertificateURL)
	s.addLocations("OCSP at ", c.OCSPServer)
	s.addKey(c.PublicKeyAlgorithm, c.PublicKey, c.RawSubjectPublicKeyInfo, signer)
	s.addExtensions(unshown(c.Extensions, shownExtensions(c)...))
	return s
}

func summarizeCSR(csr *x509.CertificateRequest, signer *big.Int) *Summary {
	s := &Summary{
		Kind: KindCSR, Subject: showName(csr.RawSubject),
		CA: slices.ContainsFunc(csr.Extensions, asksForCA), Signature: csr.SignatureAlgorithm.String(),
	}
	s.addKey(csr.PublicKeyAlgorithm, csr.PublicKey, csr.RawSubjectPublicKeyInfo, signer)
	s.addExtensions(csr.Extensions)
	return s
}

func summarizeCRL(list *x509.RevocationList) *Summary {
	s := &Summary{
		Kind: KindCRL, Issuer: showName(list.RawIssuer), IssuerKeyID: fmt.Sprintf("%X", list.AuthorityKeyId),
		NotBefore: list.ThisUpdate, NotAfter: list.NextUpdate, Signature: list.SignatureAlgorithm.String(),
	}
	if list.Number != nil {
		s.Serial = list.Number.String()
	}
	for _, entry := range list.RevokedCertificateEntries {
		words := []string{showSerial(entry.SerialNumber) + " since " + showTime(entry.RevocationTime)}
		if reason, known := reasons[entry.ReasonCode]; !known {
			words = append(words, fmt.Sprint("reason code ", entry.ReasonCode))
		} else if reason != "" {
			words = append(words, reason)
		}
		for _, extension := range unshown(entry.Extensions, reasonExtension(entry.ReasonCode)) {
			words = append(words, showExtension(extension))
		}
		s.Revoked = append(s.Revoked, strings.Join(words, ", "))
	}
	s.addExtensions(unshown(list.Extensions, shownCRLExtensions(list)...))
	return s
}

func (s *Summary) addLocations(what string, urls []string) {
	for _, url := range printable(slices.Clone(urls)) {
		s.Locations = append(s.Locations, what+url)
	}
}

func (s *Summary) addKey(algorithm x509.PublicKeyAlgorithm, key crypto.PublicKey, encoded []byte, signer *big.Int) {
	kind := algorithm.String()
	switch key := key.(type) {
	case *rsa.PublicKey:
		kind = fmt.Sprint("RSA ", key.N.BitLen())
		s.OwnKey = signer != nil && key.Equal(&rsa.PublicKey{N: signer, E: 65537})
	case *ecdsa.PublicKey:
		kind = "ECDSA " + key.Params().Name
	case nil:
		kind = "of an unknown type"
	}
	s.Key = fmt.Sprintf("%s, SHA-256 %x", kind, sha256.Sum256(encoded))
}

func (s *Summary) addExtensions(extensions []pkix.Extension) {
	for _, extension := range extensions {
		if extension.Id.Equal(oidAlternativeNames) {
			s.Names = append(s.Names, printable(showAlternativeNames(extension.Value))...)
		} else {
			s.Others = append(s.Others, showExtension(extension))
		}
	}
}

// showSerial writes whole bytes, as OpenSSL does.
func showSerial(serial *big.Int) string {
	if serial.Sign() <= 0 {
		return fmt.Sprintf("%02X", serial)
	}
	return fmt.Sprintf("%X", serial.Bytes())
}
