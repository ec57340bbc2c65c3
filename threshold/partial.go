package threshold

import (
	"crypto"
	"errors"
	"fmt"
	"math/big"
	"regexp"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/shamir"
	"github.com/biprime/biprime/internal/textfile"
)

// maxNumberBytes is the length of the largest modulus.
const maxNumberBytes = 4096 / 8

// Partial is one holder's contribution to one signature or decryption. It
// carries all that Combine needs besides the certificate, and does not reveal
// the share. Enough decryption partials do reveal the plaintext.
type Partial struct {
	// Name is what errors call this partial: its file's name, say. It is not stored.
	Name string

	origin
	holder  int // from 0
	request request
	value   *big.Int
	proof   shamir.Proof // none in version 1
}

func (p *Partial) version() byte {
	if p.proof.Response == nil {
		return 1
	}
	return newestVersion
}

// Holder is the place among the certificate's parties, from 1, of the holder
// that the partial claims to be from.
func (p *Partial) Holder() int { return p.holder + 1 }

// String says what the partial is for, in a form that holders can compare.
func (p *Partial) String() string {
	return fmt.Sprintf("holder %d's partial (%s) for the %s with the digest %x",
		p.Holder(), p.request.scheme(), p.request.subject(), p.request.digest())
}

func (p *Partial) name() string {
	if p.Name != "" {
		return textfile.Printable(p.Name)
	}
	return fmt.Sprintf("holder %d's partial", p.Holder())
}

// Marshal returns the partial as ASCII text that can be pasted into an e-mail.
func (p *Partial) Marshal() []byte {
	var body cryptobyte.Builder
	body.AddBytes(p.certificate[:])
	addNumbers(&body, p.Holder())
	addFields(&body, []byte(p.request.padding), []byte(hashAlgorithms[p.request.hash].name),
		[]byte(p.request.input), p.value.Bytes())
	if p.version() >= 2 {
		addNumbers(&body, p.generation)
		body.AddBytes(p.proof.Challenge[:])
		addFields(&body, []byte(p.fingerprint), p.proof.Response.Bytes())
	}
	comment := fmt.Sprintf("Partial from holder %d (%s), for 'biprime combine'.", p.Holder(), p.request.scheme())
	return armor.Partial.Seal(comment, p.version(), body.BytesOrPanic()) // no field reaches 64 KiB
}

// ParsePartials finds the partials in a text, which may be a whole e-mail:
// quoted, re-wrapped, and in UTF-8 or UTF-16. It returns every partial that it
// can read, even along with an error; the error says that one is damaged, or
// that there is none.
func ParsePartials(data []byte) ([]*Partial, error) {
	if len(data) > MaxFileSize {
		return nil, textfile.TooLarge(MaxFileSize)
	}
	text := armor.Squeeze(data)
	blocks := text.Blocks(armor.Partial)
	if len(blocks) == 0 {
		return nil, text.NotA("partial", armor.Partial)
	}
	var partials []*Partial
	var first error
	for i, block := range blocks {
		partial, err := parsePartial(block)
		switch {
		case err == nil:
			partials = append(partials, partial)
		case len(blocks) == 1:
			first = err
		case first == nil:
			first = fmt.Errorf("partial %d of %d: %w", i+1, len(blocks), err)
		}
	}
	return partials, first
}

func parsePartial(block []byte) (*Partial, error) {
	version, unsealed, err := armor.Partial.Unseal(block, newestVersion)
	if err != nil {
		return nil, err
	}
	var (
		p                           = Partial{origin: origin{generation: 1}}
		body                        = cryptobyte.String(unsealed)
		holder                      int
		padding, hash, input, value []byte
	)
	if !body.CopyBytes(p.certificate[:]) || !readNumbers(&body, &holder) ||
		!readFields(&body, &padding, &hash, &input, &value) || (version >= 2 && !p.readProof(&body)) || !body.Empty() ||
		holder == 0 || len(input) > maxNumberBytes || len(value) > maxNumberBytes {
		return nil, fmt.Errorf("%w: its fields are malformed", ErrDamaged)
	}
	p.holder, p.value = holder-1, new(big.Int).SetBytes(value)
	if p.request, err = parseRequest(Padding(padding), string(hash), input); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return &p, nil
}

var fingerprintForm = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{8}){3}$`)

// readProof reads the fields that version 2 adds.
func (p *Partial) readProof(body *cryptobyte.String) bool {
	var fingerprint, response []byte
	ok := readNumbers(body, &p.generation) && body.CopyBytes(p.proof.Challenge[:]) && readFields(body, &fingerprint, &response)
	p.fingerprint, p.proof.Response = string(fingerprint), new(big.Int).SetBytes(response)
	return ok && p.generation >= 1 && fingerprintForm.Match(fingerprint)
}

func parseRequest(padding Padding, hashName string, input []byte) (request, error) {
	for hash, algorithm := range hashAlgorithms {
		signature := (padding == PKCS1v15 || padding == PSS) && len(input) == hash.Size()
		decryption := padding == oaep && hash == crypto.SHA256
		if algorithm.name == hashName && (signature || decryption) {
			return request{padding, hash, string(input)}, nil
		}
	}
	return request{}, errors.New("its padding, hash and digest do not go together")
}
