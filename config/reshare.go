package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/shamir"
)

// Members returns all who may take part, in the order of their IDs: the Parties,
// and in a resharing the Dealers too.
func (c Ceremony) Members() []Party {
	c = c.withDefaults()
	return slices.SortedStableFunc(slices.Values(slices.Concat(c.Parties, c.Dealers)), byID)
}

func byID(a, b Party) int { return cmp.Compare(a.ID, b.ID) }

// KnownHolders returns the members that hold a share of From under the same ID.
func (c Ceremony) KnownHolders() []Party {
	return slices.DeleteFunc(c.Members(), func(member Party) bool {
		return c.From == nil || !slices.ContainsFunc(c.From.Parties, func(holder cert.Party) bool { return holder.ID == member.ID })
	})
}

func (c Ceremony) checkReshare() *fieldError {
	if c.From == nil {
		if len(c.Dealers) > 0 {
			return invalid("dealers", "only a resharing has dealers, and there is no certificate to reshare")
		}
		return nil
	}
	if err := c.From.Verify(); err != nil {
		return invalid("from", "the certificate to reshare is not valid: %v", err)
	}
	old, members := c.From.Ceremony, len(c.Parties)+len(c.Dealers)
	switch {
	case old.Purpose == PurposeModulus:
		return invalid("from", "the certificate's purpose is modulus: there is no key to reshare")
	case c.Purpose != old.Purpose:
		return invalid("purpose", "the key's purpose is %s, and resharing cannot change it", old.Purpose)
	case c.Bits != old.Bits:
		return invalid("bits", "the key has %d bits, and resharing cannot change that", old.Bits)
	case c.Protocol != old.Protocol:
		return invalid("protocol", "the key was made by %s, and resharing cannot change that", old.Protocol)
	case c.OpenSize != 0:
		return invalid("parties", "a resharing must list its parties: it hands them the key")
	case c.Threshold == 0:
		return invalid("threshold", "a resharing must state the new threshold")
	case members > maxSize:
		return invalid("dealers", "a resharing has at most %d parties and dealers together, not %d", maxSize, members)
	case members < old.Threshold:
		return invalid("parties", "%d holders must deal, but only %d nodes are listed; list those who are leaving as dealers", old.Threshold, members)
	case old.Purpose == PurposeDecrypt && len(c.KnownHolders()) < old.Threshold:
		return invalid("parties", "%d holders of a decryption key must deal under the peer IDs in its certificate, but only %d are listed",
			old.Threshold, len(c.KnownHolders()))
	}
	return nil
}

// checkGrowth tries the dealers that widen the shares least. Others may yet fail.
func (c Ceremony) checkGrowth() *fieldError {
	if c.From == nil {
		return nil
	}
	old := shamir.Scheme{Modulus: c.From.Modulus, Parties: len(c.From.Parties), Threshold: c.From.Ceremony.Threshold}
	old, _ = old.WithShareBits(c.From.ShareBits())
	var dealers []int
	for holder := range old.Threshold {
		dealers = append(dealers, holder)
	}
	if _, err := old.HandOver(dealers, c.MinParties, c.Threshold); err != nil {
		return invalid("from", "%v", err)
	}
	return nil
}

// checkHandover reports whether a certificate reshares what c does, by c's members.
func (c Ceremony) checkHandover(certificate *cert.Certificate) error {
	switch previous := certificate.Previous; {
	case previous == nil && c.From == nil:
		return nil
	case previous == nil || c.From == nil || previous.Digest() != c.From.Digest():
		return errors.New("the certificate is of another ceremony: the two do not reshare the same certificate")
	}
	members := c.Members()
	for _, dealer := range certificate.Dealers {
		if !slices.ContainsFunc(members, func(member Party) bool { return member.ID == dealer.ID && member.Name == dealer.Name }) {
			return fmt.Errorf("the certificate has the dealer %s (%s), whom the ceremony does not list", quote(dealer.Name), dealer.ID)
		}
	}
	return nil
}

// embed returns a certificate as armor, which editors and TOML leave alone.
func embed(c *cert.Certificate) ([]byte, error) {
	data, err := c.Marshal()
	var compact bytes.Buffer
	if err == nil {
		err = json.Compact(&compact, data)
	}
	return armor.Certificate.Seal("", 1, compact.Bytes()), err
}

func readEmbedded(entry *value) (*cert.Certificate, error) {
	text, err := entry.asText()
	if err != nil {
		return nil, err
	}
	blocks := armor.Squeeze([]byte(text)).Blocks(armor.Certificate)
	if len(blocks) != 1 {
		return nil, entry.errorf("from must hold the old certificate, as `biprime init --from` writes it")
	}
	var c *cert.Certificate
	_, data, err := armor.Certificate.Unseal(blocks[0], 1)
	if err == nil {
		c, err = cert.Parse(data)
	}
	if err != nil {
		return nil, entry.errorf("the certificate in from: %w", err)
	}
	return c, nil
}
