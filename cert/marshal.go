package cert

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/big"
	"strconv"

	"github.com/libp2p/go-libp2p/core/crypto"
)

const (
	formatFamily  = "biprime-certificate/"
	newestVersion = 2
)

func formatOf(version int) string { return formatFamily + strconv.Itoa(version) }

// document is a certificate as it is stored. Every field is required, from
// the version in its "since" tag on, and is unknown before.
type document struct {
	Format     string           `json:"format"`
	Notice     string           `json:"notice"`
	Ceremony   ceremonyDocument `json:"ceremony"`
	Modulus    string           `json:"modulus"`
	Seed       string           `json:"seed"`
	Transcript string           `json:"transcript"`
	Parties    []partyDocument  `json:"parties"`
	Proof      proofDocument    `json:"proof"`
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
		Proof: proofDocument{
			SquareRoots:   hexNumbers(c.Proof.SquareRoots),
			NthRoots:      hexNumbers(c.Proof.NthRoots),
			SizeChallenge: hex.EncodeToString(c.Proof.SizeChallenge),
			SizeResponses: hexNumbers(c.Proof.SizeResponses),
		},
	}
	for _, party := range c.Parties {
		key, err := crypto.MarshalPublicKey(party.PublicKey)
		if err != nil {
			return nil, fmt.Errorf("the public key of party %q: %w", party.Name, err)
		}
		doc.Parties = append(doc.Parties, partyDocument{
			Name:      party.Name,
			ID:        party.ID.String(),
			PublicKey: hex.EncodeToString(key),
			Signature: hex.EncodeToString(party.Signature),
		})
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
