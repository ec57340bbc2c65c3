package authority

import (
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/textfile"
)

// pemTypes has the label that we write, and then any other that is in use.
var pemTypes = map[Kind][]armor.Type{
	KindCertificate: {"CERTIFICATE"},
	KindCSR:         {"CERTIFICATE REQUEST", "NEW CERTIFICATE REQUEST"},
	KindCRL:         {"X509 CRL"},
}

var kindNames = map[Kind]string{KindCertificate: "certificate of X.509", KindCSR: "CSR", KindCRL: "CRL"}

// ParseCertificates reads one or more certificates: DER, or PEM in any text
// encoding, which may be quoted or re-wrapped in an e-mail.
func ParseCertificates(file []byte) ([]*x509.Certificate, error) {
	return parseAll(file, KindCertificate, x509.ParseCertificate)
}

// ParseCSR is ParseCertificates for one certification request.
func ParseCSR(file []byte) (*x509.CertificateRequest, error) {
	return parseOne(file, KindCSR, x509.ParseCertificateRequest)
}

// ParseCRL is ParseCertificates for one revocation list.
func ParseCRL(file []byte) (*x509.RevocationList, error) {
	return parseOne(file, KindCRL, x509.ParseRevocationList)
}

// Summarize describes the certificates, or else the CSR or the CRL, in a file.
// It checks no signature. It returns nothing for a file of any other kind.
func Summarize(file []byte) ([]Summary, error) {
	var summaries []Summary
	certificates, certificateErr := ParseCertificates(file)
	for _, c := range certificates {
		summaries = append(summaries, *summarizeCertificate(c, nil))
	}
	if certificateErr == nil {
		return summaries, nil
	}
	csr, csrErr := ParseCSR(file)
	if csrErr == nil {
		return []Summary{*summarizeCSR(csr, nil)}, nil
	}
	list, listErr := ParseCRL(file)
	if listErr == nil {
		return []Summary{*summarizeCRL(list)}, nil
	}
	return nil, map[Kind]error{KindCertificate: certificateErr, KindCSR: csrErr, KindCRL: listErr}[kindOf(armor.Squeeze(file))]
}

func parseOne[T any](file []byte, kind Kind, parse func([]byte) (*T, error)) (*T, error) {
	all, err := parseAll(file, kind, parse)
	if err != nil {
		return nil, err
	}
	if len(all) > 1 {
		return nil, fmt.Errorf("it holds several %ss; keep each in a file of its own", kindNames[kind])
	}
	return all[0], nil
}

func parseAll[T any](file []byte, kind Kind, parse func([]byte) (*T, error)) ([]*T, error) {
	encodings, err := findDER(file, kind)
	if err != nil {
		return nil, err
	}
	var all []*T
	for _, der := range encodings {
		parsed, err := parse(der)
		if err != nil {
			return nil, fmt.Errorf("not a %s, or a damaged one: %s", kindNames[kind], textfile.Printable(strings.TrimPrefix(err.Error(), "x509: ")))
		}
		all = append(all, parsed)
	}
	return all, nil
}

func findDER(file []byte, kind Kind) (encodings [][]byte, err error) {
	if len(file) > MaxFileSize {
		return nil, textfile.TooLarge(MaxFileSize)
	}
	if rest := cryptobyte.String(file); rest.SkipASN1(asn1.SEQUENCE) && rest.Empty() {
		return [][]byte{file}, nil
	}
	text := armor.Squeeze(file)
	defer clear(text) // a server's PEM file may hold its secret key too
	for _, label := range pemTypes[kind] {
		for _, block := range text.Blocks(label) {
			der, err := label.Decode(block)
			if err != nil {
				return nil, err
			}
			encodings = append(encodings, der)
		}
	}
	switch other := kindOf(text); {
	case len(encodings) > 0:
		return encodings, nil
	case other != "":
		return nil, errors.New("not a " + kindNames[kind] + " but a " + kindNames[other])
	}
	return nil, text.NotA(kindNames[kind], pemTypes[kind][0])
}

func kindOf(text armor.Text) Kind {
	for _, kind := range []Kind{KindCertificate, KindCSR, KindCRL} {
		for _, label := range pemTypes[kind] {
			if text.Has(label) {
				return kind
			}
		}
	}
	return ""
}
