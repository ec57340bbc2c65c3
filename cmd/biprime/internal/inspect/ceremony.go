package inspect

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
)

func ofCeremony(c *config.Ceremony) *Report {
	terms := c.Describe()
	r := &Report{Kind: "ceremony", Title: "a ceremony file", Facts: factsOf(terms, c.Size())}
	for _, party := range c.Normalized().Parties {
		r.Members = append(r.Members, Member{party.Name, party.ID.String()})
	}
	if c.From != nil {
		r.Title, r.Fingerprint, r.Generation = "a ceremony file that hands an existing key to these parties", c.From.Fingerprint(), len(c.From.Chain())+1
		r.Notes = append(r.Notes, fmt.Sprintf("It reshares the certificate %x.", c.From.Digest()))
	}
	for _, dealer := range c.Dealers {
		r.Notes = append(r.Notes, fmt.Sprintf("%s (%q) deals, and gets no new share.", dealer.ID, dealer.Name))
	}
	if terms.Open {
		r.Notes = append(r.Notes, "Its roster is open: anyone may join.")
	}
	return r
}

func factsOf(c cert.Ceremony, parties int) Facts {
	return Facts{Ceremony: c.Name, CeremonyHash: fmt.Sprintf("%x", c.Hash), Bits: c.Bits, Purpose: c.Purpose, Parties: parties, Threshold: c.Threshold}
}

func ofCertificate(file []byte) (*Report, error) {
	c, err := cert.Parse(file)
	if err != nil {
		return nil, err
	}
	r := &Report{Kind: "certificate", Title: "a ceremony's certificate"}
	r.describe(c)
	err = c.Verify()
	if r.Valid = new(err == nil); err != nil {
		r.Notes = append(r.Notes, fmt.Sprintf("It is NOT valid: %v.", err))
	} else {
		r.Notes = append(r.Notes, "It is valid. 'biprime verify' says what that shows, and what it does not.")
	}
	return r, nil
}

func (r *Report) describe(c *cert.Certificate) {
	r.Facts = factsOf(c.Ceremony, len(c.Parties))
	r.Version, r.Fingerprint, r.Certificate = c.Version(), c.Fingerprint(), fmt.Sprintf("%x", c.Digest())
	if c.Ceremony.Purpose != config.PurposeModulus {
		r.Generation = len(c.Chain())
	}
	for _, party := range c.Parties {
		r.Members = append(r.Members, Member{party.Name, party.ID.String()})
	}
}

func ofJournal(text []byte) (*Report, error) {
	var journal struct {
		Format, Ceremony, Party string
		Share                   bool
		Signed                  *struct{ Draft json.RawMessage }
	}
	if json.Unmarshal(text, &journal) != nil {
		return nil, errors.New("it is a damaged journal")
	}
	r := &Report{Kind: "journal", Title: "a party's journal of a ceremony"}
	switch {
	case journal.Signed != nil:
		draft, err := cert.Parse(journal.Signed.Draft)
		if err != nil {
			return nil, fmt.Errorf("it is a journal whose draft cannot be read: %w", err)
		}
		r.describe(draft)
		r.Notes = []string{"The party has signed this draft. Keep the journal until every party has the certificate."}
	case journal.Share:
		r.Notes = []string{"The party may have saved a share, and has signed nothing."}
	default:
		r.Notes = []string{"The party has saved no share, and has signed nothing."}
	}
	r.CeremonyHash, r.PeerID = journal.Ceremony, journal.Party
	r.Version, _ = strconv.Atoi(strings.TrimPrefix(journal.Format, "biprime-journal/"))
	return r, nil
}

func ofIdentity(file []byte) (*Report, error) {
	identity, err := config.ParseIdentity(file)
	if err != nil {
		return nil, err
	}
	return &Report{
		Kind: "identity", Title: "a node's identity", Secret: true, Facts: Facts{PeerID: identity.ID.String()},
		Notes: []string{"It is secret. Give others only the peer ID."},
	}, nil
}
