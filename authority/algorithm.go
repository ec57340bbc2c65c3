package authority

import (
	"crypto"
	"crypto/x509"
	"encoding/asn1"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	tags "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/biprime/biprime/threshold"
)

// An algorithm is a kind of signature, as X.509 names it (RFC 4055).
type algorithm struct {
	name       x509.SignatureAlgorithm
	identifier []byte // its AlgorithmIdentifier
}

var defaultSignature = threshold.SignOptions{Padding: threshold.PKCS1v15, Hash: crypto.SHA256}

var algorithms = map[threshold.SignOptions]algorithm{
	{Padding: threshold.PKCS1v15, Hash: crypto.SHA256}: {x509.SHA256WithRSA, identifier(pkcs1(11), asn1.NullBytes)},
	{Padding: threshold.PKCS1v15, Hash: crypto.SHA384}: {x509.SHA384WithRSA, identifier(pkcs1(12), asn1.NullBytes)},
	{Padding: threshold.PKCS1v15, Hash: crypto.SHA512}: {x509.SHA512WithRSA, identifier(pkcs1(13), asn1.NullBytes)},
	{Padding: threshold.PSS, Hash: crypto.SHA256}:      {x509.SHA256WithRSAPSS, pssIdentifier(1, 32)},
	{Padding: threshold.PSS, Hash: crypto.SHA384}:      {x509.SHA384WithRSAPSS, pssIdentifier(2, 48)},
	{Padding: threshold.PSS, Hash: crypto.SHA512}:      {x509.SHA512WithRSAPSS, pssIdentifier(3, 64)},
}

// pkcs1 is the content of the object identifier 1.2.840.113549.1.1.arc.
func pkcs1(arc byte) []byte { return []byte{0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1, arc} }

func pssIdentifier(hashArc, saltLength byte) []byte {
	hash := identifier([]byte{0x60, 0x86, 0x48, 1, 101, 3, 4, 2, hashArc}, asn1.NullBytes) // 2.16.840.1.101.3.4.2.hashArc
	return identifier(pkcs1(10), element(tags.SEQUENCE,
		explicit(0, hash), explicit(1, identifier(pkcs1(8), hash)), explicit(2, element(tags.INTEGER, []byte{saltLength}))))
}

func identifier(oid, parameters []byte) []byte {
	return element(tags.SEQUENCE, element(tags.OBJECT_IDENTIFIER, oid), parameters)
}

// assemble is how certificates, CSRs and CRLs alike carry their signature.
func (a algorithm) assemble(body, signature []byte) []byte {
	return element(tags.SEQUENCE, body, a.identifier, element(tags.BIT_STRING, []byte{0}, signature))
}

func element(tag tags.Tag, content ...[]byte) []byte {
	var b cryptobyte.Builder
	b.AddASN1(tag, func(b *cryptobyte.Builder) { b.AddBytes(slices.Concat(content...)) })
	return b.BytesOrPanic() // only for 4 GiB
}
