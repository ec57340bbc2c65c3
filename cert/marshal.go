package cert

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/big"
	"strconv"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/internal/textfile"
)

const (
	formatFamily  = "biprime-certificate/"
	newestVersion = 2
)

func formatOf(version int) string { return formatFamily + strconv.Itoa(version) }

// document is a certificate as it is stored. Every field is required, from
// the version in its "since" tag on, and is unknown before. One with an "in" tag
// belongs only to those places in a chain.
type document struct {
	Format     string           `json:"format"`
	Notice     string           `json:"notice"`
	Ceremony   ceremonyDocument `json:"ceremony"`
	Modulus    string           `json:"modulus"`
	Seed       string           `json:"seed"`
	Transcript string           `json:"transcript"`
	Parties    []partyDocument  `json:"parties"`

	Attempt          *string           `json:"attempt,omitzero" since:"2"`
	Absent           []inviteeDocument `json:"absent,omitzero" since:"2"`
	VerificationKeys []string          `json:"verification_keys,omitzero" since:"2"`

	Proof   proofDocument    `json:"proof,omitzero" in:"first"`
	Dealers []dealerDocument `json:"dealers,omitzero" since:"2" in:"middle,last"`
	// Previous is the rest of the chain, from its start, each with its own format.
	Previous []json.RawMessage `json:"previous,omitzero" since:"2" in:"last"`
}

type ceremonyDocument struct {
	Name       string `json:"name"`
	Hash       string `json:"hash"`
	Bits       int    `json:"bits"`
	Protocol   string `json:"protocol"`
	Purpose    string `json:"purpose"`
	Threshold  int    `json:"threshold"`
	Open       bool   `json:"open"`
	Invited    int    `json:"invited"`
	MinParties int    `json:"min_parties"`
}

type partyDocument struct {
	Name      string `json:"name"`
	ID        string `json:"id"`
	PublicKey string `json:"public_key"`
	Signature string `json:"signature"`
}

type dealerDocument struct {
	Holder int           `json:"holder"`
	Party  partyDocument `json:"party"`
}

type inviteeDocument struct {
	Name string `json:"name"`
	ID   string `json:"id"`
}

type proofDocument struct {
	SquareRoots []string `json:"square_roots"`
	NthRoots    []string `json:"nth_roots"`

	SizeChallenge string   `json:"size_challenge,omitempty" since:"2"`
	SizeResponses []string `json:"size_responses,omitempty" since:"2"`
}

// Marshal returns the certificate, or draft, as indented JSON. Equal
// certificates give equal bytes.
func (c *Certificate) Marshal() ([]byte, error) {
	if err := c.checkForm(); err != nil {
		return nil, err
	}
	var previous []json.RawMessage
	for _, earlier := range c.Previous.Chain() {
		data, err := earlier.marshal(nil)
		if err != nil {
			return nil, err
		}
		previous = append(previous, data)
	}
	data, err := c.marshal(previous)
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the certificate is %w", textfile.TooLarge(MaxSize))
	}
	return data, err
}

func (c *Certificate) marshal(previous []json.RawMessage) ([]byte, error) {
	doc := document{
		Format: formatOf(c.Version()),
		Notice: c.Notice(),
		Ceremony: ceremonyDocument{
			Name:       c.Ceremony.Name,
			Hash:       hex.EncodeToString(c.Ceremony.Hash[:]),
			Bits:       c.Ceremony.Bits,
			Protocol:   c.Ceremony.Protocol,
			Purpose:    c.Ceremony.Purpose,
			Threshold:  c.Ceremony.Threshold,
			Open:       c.Ceremony.Open,
			Invited:    c.Ceremony.Invited,
			MinParties: c.Ceremony.MinParties,
		},
		Modulus:    c.Modulus.Text(16),
		Seed:       hex.EncodeToString(c.Seed[:]),
		Transcript: hex.EncodeToString(c.Transcript[:]),
		Previous:   previous,
	}
	if c.Previous == nil {
		doc.Proof = proofDocument{
			SquareRoots:   hexNumbers(c.Proof.SquareRoots),
			NthRoots:      hexNumbers(c.Proof.NthRoots),
			SizeChallenge: hex.EncodeToString(c.Proof.SizeChallenge),
			SizeResponses: hexNumbers(c.Proof.SizeResponses),
		}
	}
	if c.Version() >= 2 {
		doc.Attempt = new(hex.EncodeToString(c.Attempt))
		doc.Absent, doc.VerificationKeys = []inviteeDocument{}, hexNumbers(c.VerificationKeys)
	}
	for _, invitee := range c.Absent {
		doc.Absent = append(doc.Absent, inviteeDocument{invitee.Name, invitee.ID.String()})
	}
	for i, party := range c.entries() {
		key, err := crypto.MarshalPublicKey(party.PublicKey)
		if err != nil {
			return nil, fmt.Errorf("the public key of party %q: %w", party.Name, err)
		}
		entry := partyDocument{party.Name, party.ID.String(), hex.EncodeToString(key), hex.EncodeToString(party.Signature)}
		if i < len(c.Parties) {
			doc.Parties = append(doc.Parties, entry)
		} else {
			doc.Dealers = append(doc.Dealers, dealerDocument{c.Dealers[i-len(c.Parties)].Holder, entry})
		}
	}
	data, err := json.MarshalIndent(doc, "", "  ")
	if err != nil {
		return nil, err
	}
	return append(data, '\n'), nil
}

func hexNumbers(numbers []*big.Int) []string {
	texts := make([]string, len(numbers))
	for i, x := range numbers {
		texts[i] = x.Text(16)
	}
	return texts
}
