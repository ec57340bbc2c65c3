package authority

import (
	"bytes"
	"crypto/x509"
	"errors"
	"math/big"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

var errUnreadableBody = errors.New("its content is not the body of a version 3 certificate, a CSR or a version 2 CRL that can be shown in full")

// summarizeBody reads a body that is to be signed with the given algorithm. It
// refuses one that holds more than the summary would show.
func summarizeBody(body []byte, a algorithm, signer *big.Int) (*Summary, error) {
	unsigned := a.assemble(body, nil)
	if c, err := x509.ParseCertificate(unsigned); err == nil && bytes.Equal(body, certificateBody(c, a)) {
		return summarizeCertificate(c, signer), nil
	}
	if list, err := x509.ParseRevocationList(unsigned); err == nil && bytes.Equal(body, crlBody(list, a)) {
		return summarizeCRL(list), nil
	}
	if csr, err := x509.ParseCertificateRequest(unsigned); err == nil && bytes.Equal(body, csrBody(csr)) {
		return summarizeCSR(csr, signer), nil
	}
	return nil, errUnreadableBody
}

// RecognizeBody tells whether signing a plain message could make a certificate, a
// CSR, a CRL or an OCSP response. The start of a long message is enough. It errs
// towards yes, since some verifiers take encodings that this package cannot read:
// for those the summary is nil.
func RecognizeBody(message []byte) (summary *Summary, could bool) {
	if len(message) == 0 || (message[0] != byte(asn1.SEQUENCE) && message[0] != 0x3f) { // or that tag's long form
		return nil, false
	}
	for _, a := range algorithms {
		if summary, err := summarizeBody(message, a, nil); err == nil {
			if summary.Kind == KindCSR {
				summary.Signature = "" // its body does not name one
			}
			return summary, true
		}
	}
	// The body of a certificate or CRL names its signature, and that of a CSR its key.
	prefix := pkcs1(0)
	return nil, bytes.Contains(message, prefix[:len(prefix)-1]) || isOCSPBody(message)
}

// isOCSPBody looks for the version or the responder with which one starts (RFC 6960).
func isOCSPBody(message cryptobyte.String) bool {
	var fields cryptobyte.String
	return message.ReadASN1(&fields, asn1.SEQUENCE) && len(fields) > 0 && fields[0] >= 0xa0 && fields[0] <= 0xa2
}
