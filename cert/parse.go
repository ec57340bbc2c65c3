package cert

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/internal/textfile"
)

// MaxSize is the most bytes that Parse and Load accept.
const MaxSize = 4 << 20

// maxPeerIDLength spares base58, which takes quadratic time, a long string.
const maxPeerIDLength = 128

// Load reads and parses a file. Like Parse, it does not verify.
func Load(path string) (*Certificate, error) {
	data, err := textfile.ReadBytes(path, MaxSize)
	if err != nil {
		return nil, err
	}
	c, err := Parse(data)
	return c, textfile.Named(path, err)
}

// Parse reads a certificate or a draft, in UTF-8 or UTF-16 and in any layout.
// It checks the form only: call Verify before relying on the result.
func Parse(data []byte) (*Certificate, error) {
	if len(data) > MaxSize {
		return nil, textfile.TooLarge(MaxSize)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("not a certificate: %w", err)
	}
	last, err := decodeDocument(text, placeLast)
	if err != nil {
		return nil, err
	}
	var c *Certificate
	for i := range len(last.Previous) + 1 {
		doc := last
		if i == 0 && len(last.Previous) > 0 {
			doc, err = decodeDocument(last.Previous[i], placeFirst)
		} else if i < len(last.Previous) {
			doc, err = decodeDocument(last.Previous[i], placeMiddle)
		}
		if err == nil {
			c, err = doc.certificate(c)
		}
		if err != nil {
			return nil, inGeneration(i, len(last.Previous)+1, err)
		}
	}
	if _, err := c.scheme(); err != nil {
		return nil, err
	}
	return c, nil
}

// certificate checks the form of one generation.
func (doc *document) certificate(previous *Certificate) (*Certificate, error) {
	var fields fieldParser
	c := fields.certificate(doc)
	c.Previous = previous
	switch {
	case fields.err != nil:
		return nil, fields.err
	case previous == nil && doc.Dealers != nil:
		return nil, errors.New("the list of previous certificates is empty")
	case previous != nil && doc.Format != formatOf(c.Version()):
		return nil, fmt.Errorf("a resharing has the format %s", formatOf(c.Version()))
	case doc.Format != formatOf(c.Version()):
		return nil, errSizeProofForm
	}
	if err := c.checkOwnTerms(); err != nil {
		return nil, err
	}
	if doc.Notice != c.Notice() {
		return nil, fmt.Errorf("the notice, purpose, threshold or list of parties was altered: the notice should read %q", c.Notice())
	}
	return c, c.checkKeysForm()
}

// fieldParser turns strings into values, and keeps the first error. Each value
// has one spelling only.
type fieldParser struct{ err error }

func (p *fieldParser) fail(field, problem string) {
	if p.err == nil {
		p.err = fmt.Errorf("%s %s", field, problem)
	}
}

func (p *fieldParser) certificate(doc *document) *Certificate {
	c := &Certificate{
		Ceremony: Ceremony{
			Name:       doc.Ceremony.Name,
			Hash:       p.hash("ceremony.hash", doc.Ceremony.Hash),
			Bits:       doc.Ceremony.Bits,
			Protocol:   doc.Ceremony.Protocol,
			Purpose:    doc.Ceremony.Purpose,
			Threshold:  doc.Ceremony.Threshold,
			Open:       doc.Ceremony.Open,
			Invited:    doc.Ceremony.Invited,
			MinParties: doc.Ceremony.MinParties,
		},
		Modulus:          p.number("modulus", doc.Modulus),
		Seed:             p.hash("seed", doc.Seed),
		Transcript:       p.hash("transcript", doc.Transcript),
		VerificationKeys: p.numbers("verification_keys", doc.VerificationKeys),
		Proof: Proof{
			SquareRoots:   p.numbers("proof.square_roots", doc.Proof.SquareRoots),
			NthRoots:      p.numbers("proof.nth_roots", doc.Proof.NthRoots),
			SizeChallenge: p.bytes("proof.size_challenge", doc.Proof.SizeChallenge),
			SizeResponses: p.numbers("proof.size_responses", doc.Proof.SizeResponses),
		},
	}
	if doc.Attempt != nil {
		c.Attempt = p.bytes("attempt", *doc.Attempt)
	}
	for i, party := range doc.Parties {
		c.Parties = append(c.Parties, p.party(fmt.Sprintf("parties[%d]", i), party))
	}
	for i, dealer := range doc.Dealers {
		c.Dealers = append(c.Dealers, Dealer{p.party(fmt.Sprintf("dealers[%d].party", i), dealer.Party), dealer.Holder})
	}
	for i, invitee := range doc.Absent {
		id, err := peer.Decode(invitee.ID[:min(len(invitee.ID), maxPeerIDLength)])
		if err != nil || id.String() != invitee.ID {
			p.fail(fmt.Sprintf("absent[%d].id", i), "is not a peer ID in base58")
		}
		c.Absent = append(c.Absent, Invitee{invitee.Name, id})
	}
	return c
}

func (p *fieldParser) party(field string, doc partyDocument) Party {
	party := Party{
		Name:      doc.Name,
		PublicKey: p.publicKey(field+".public_key", doc.PublicKey),
		Signature: p.bytes(field+".signature", doc.Signature),
	}
	if party.PublicKey != nil {
		id, err := peer.IDFromPublicKey(party.PublicKey)
		if err != nil || id.String() != doc.ID {
			p.fail(field+".id", "is not the peer ID of its public key")
		}
		party.ID = id
	}
	return party
}

func (p *fieldParser) publicKey(field, text string) crypto.PubKey {
	encoded := p.bytes(field, text)
	if key, err := crypto.UnmarshalPublicKey(encoded); err == nil {
		if canonical, err := crypto.MarshalPublicKey(key); err == nil && bytes.Equal(canonical, encoded) {
			return key
		}
	}
	p.fail(field, "is not a libp2p public key")
	return nil
}

func (p *fieldParser) bytes(field, text string) []byte {
	if text == "" {
		return nil
	}
	value, err := hex.DecodeString(text)
	if err != nil || !isLowerHex(text) {
		p.fail(field, "must be pairs of lower-case hexadecimal digits")
	}
	return value
}

func (p *fieldParser) hash(field, text string) (hash [32]byte) {
	if len(text) != 2*len(hash) {
		p.fail(field, "must be 64 hexadecimal digits")
	}
	copy(hash[:], p.bytes(field, text))
	return hash
}

func (p *fieldParser) number(field, text string) *big.Int {
	x := new(big.Int)
	switch {
	case len(text) > maxBits/4:
		p.fail(field, fmt.Sprintf("has more than %d bits", maxBits))
	case text == "" || !isLowerHex(text) || (text[0] == '0' && text != "0"):
		p.fail(field, "must be lower-case hexadecimal, with no prefix or leading zero")
	default:
		x.SetString(text, 16)
	}
	return x
}

func (p *fieldParser) numbers(field string, texts []string) []*big.Int {
	var numbers []*big.Int
	for i, text := range texts {
		numbers = append(numbers, p.number(fmt.Sprintf("%s[%d]", field, i), text))
	}
	return numbers
}

func isLowerHex(text string) bool {
	return strings.Trim(text, "0123456789abcdef") == ""
}
