package authority

import (
	"bytes"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/threshold"
)

const (
	// MaxFileSize is the most bytes that are read as a request or an X.509 file.
	MaxFileSize = 4 << 20
	// maxBodySize leaves room for base64, and for saving that as UTF-16.
	maxBodySize    = MaxFileSize / 4
	requestVersion = 1
)

// Request is the body of a certificate, CSR or CRL that waits for the holders'
// signature. Anyone can write one, so read its Summary before you sign.
type Request struct {
	modulus *big.Int // of the key that is to sign
	options threshold.SignOptions
	body    []byte
	summary Summary
}

func newRequest(modulus *big.Int, options threshold.SignOptions, body []byte) (*Request, error) {
	if len(body) > maxBodySize {
		return nil, fmt.Errorf("the request is %w", textfile.TooLarge(maxBodySize))
	}
	summary, err := summarizeBody(body, algorithms[options], modulus)
	if err != nil {
		return nil, err
	}
	return &Request{modulus, options, body, *summary}, nil
}

// Summary says what a signature would vouch for. It is read from the very bytes
// that Sign signs.
func (r *Request) Summary() Summary { return r.summary }

// Fingerprint is that of the key that is to sign, as in cert.Certificate.
func (r *Request) Fingerprint() string { return (&cert.Certificate{Modulus: r.modulus}).Fingerprint() }

// SignOptions are the padding and the hash of the signature.
func (r *Request) SignOptions() threshold.SignOptions { return r.options }

// Sign returns a holder's partial for the request.
func (r *Request) Sign(share *threshold.Share) (*threshold.Partial, error) {
	if err := r.checkKey(share.Info().Fingerprint); err != nil {
		return nil, err
	}
	return share.Sign(bytes.NewReader(r.body), r.options)
}

// Combine is threshold.Combine for the request. The result's Output is the
// finished certificate, CSR or CRL, in PEM.
func (r *Request) Combine(key *cert.Certificate, partials []*threshold.Partial) (*threshold.Result, error) {
	if err := r.checkKey(key.Fingerprint()); err != nil {
		return nil, err
	}
	result, err := threshold.Combine(key, partials, threshold.CombineOptions{Message: bytes.NewReader(r.body)})
	if err != nil {
		return nil, err
	}
	if result.Padding != r.options.Padding || result.Hash != r.options.Hash {
		return nil, fmt.Errorf("the partials use %s with %s, but the request needs %s with %s",
			result.Padding, result.Hash, r.options.Padding, r.options.Hash)
	}
	signed := algorithms[r.options].assemble(r.body, result.Output)
	result.Output = pem.EncodeToMemory(&pem.Block{Type: string(pemTypes[r.summary.Kind][0]), Bytes: signed})
	return result, nil
}

func (r *Request) checkKey(fingerprint string) error {
	if fingerprint != r.Fingerprint() {
		return fmt.Errorf("the request is for the key %s, not for %s", r.Fingerprint(), fingerprint)
	}
	return nil
}

// Marshal returns the request as ASCII text that can be pasted into an e-mail.
// Its comment tells nothing of the content, since nothing would hold it to that.
func (r *Request) Marshal() []byte {
	var b cryptobyte.Builder
	for _, field := range [][]byte{r.modulus.Bytes(), algorithms[r.options].identifier} {
		b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(field) })
	}
	b.AddBytes(r.body)
	return armor.Request.Seal("A request to sign. 'biprime inspect' shows what it says.", requestVersion, b.BytesOrPanic())
}

// IsRequest reports whether a file is text that holds a request, whole or not.
// An archive that contains one is not.
func IsRequest(file []byte) bool {
	if len(file) > MaxFileSize {
		return false
	}
	text := armor.Squeeze(file)
	return text.Has(armor.Request) && bytes.IndexByte(text, 0) < 0
}

// ParseRequest reads the one request in a text, which may be a whole e-mail.
func ParseRequest(file []byte) (*Request, error) {
	if len(file) > MaxFileSize {
		return nil, textfile.TooLarge(MaxFileSize)
	}
	text := armor.Squeeze(file)
	blocks := text.Blocks(armor.Request)
	if len(blocks) == 0 {
		return nil, text.NotA("request", armor.Request)
	}
	if len(blocks) > 1 {
		return nil, errors.New("it holds several requests; keep each in a file of its own")
	}
	_, content, err := armor.Request.Unseal(blocks[0], requestVersion)
	if err != nil {
		return nil, err
	}
	var modulus, identifier cryptobyte.String
	rest := cryptobyte.String(content)
	if rest.ReadUint16LengthPrefixed(&modulus) && rest.ReadUint16LengthPrefixed(&identifier) {
		for options, algorithm := range algorithms {
			if bytes.Equal(identifier, algorithm.identifier) {
				return newRequest(new(big.Int).SetBytes(modulus), options, rest)
			}
		}
	}
	return nil, fmt.Errorf("%w: its fields are malformed", threshold.ErrDamaged)
}
