package cert

import (
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/internal/hashing"
)

// signaturePrefix sets these signatures apart from all else that an identity signs.
const signaturePrefix = "biprime/1/certificate-signature\x00"

// Digest hashes everything but the signatures, so a draft has the digest of the
// finished certificate. It hashes values, not JSON: layout does not change it.
// Each party's public key is covered through its ID.
func (c *Certificate) Digest() [32]byte {
	open := 0
	if c.Ceremony.Open {
		open = 1
	}
	fields := [][]byte{
		[]byte(formatOf(c.Version())),
		[]byte(c.Notice()),
		[]byte(c.Ceremony.Name),
		c.Ceremony.Hash[:],
		hashing.Int(c.Ceremony.Bits),
		[]byte(c.Ceremony.Protocol),
		[]byte(c.Ceremony.Purpose),
		hashing.Int(c.Ceremony.Threshold),
		hashing.Int(open),
		hashing.Int(c.Ceremony.Invited),
		hashing.Int(c.Ceremony.MinParties),
		c.Modulus.Bytes(),
		c.Seed[:],
		c.Transcript[:],
		hashing.Int(len(c.Parties)),
	}
	for _, party := range c.Parties {
		fields = append(fields, []byte(party.Name), []byte(party.ID))
	}
	fields = appendNumbers(appendNumbers(fields, c.Proof.SquareRoots), c.Proof.NthRoots)
	if c.Version() >= 2 {
		fields = appendNumbers(append(fields, c.Proof.SizeChallenge), c.Proof.SizeResponses)
		fields = append(fields, c.Attempt, hashing.Int(len(c.Absent)))
		for _, invitee := range c.Absent {
			fields = append(fields, []byte(invitee.Name), []byte(invitee.ID))
		}
		fields = appendNumbers(fields, c.VerificationKeys)
	}
	if c.Previous != nil {
		previous := c.Previous.Digest()
		fields = append(fields, previous[:], hashing.Int(len(c.Dealers)))
		for _, dealer := range c.Dealers {
			fields = append(fields, hashing.Int(dealer.Holder), []byte(dealer.Name), []byte(dealer.ID))
		}
	}
	return hashing.Sum("biprime/1/certificate", fields...)
}

func appendNumbers(fields [][]byte, numbers []*big.Int) [][]byte {
	fields = append(fields, hashing.Int(len(numbers)))
	for _, x := range numbers {
		fields = append(fields, x.Bytes())
	}
	return fields
}

// Sign adds the signature of the party whose identity is key. It checks the
// draft's form, but not its proof.
func (c *Certificate) Sign(key crypto.PrivKey) error {
	if err := c.checkForm(); err != nil {
		return err
	}
	id, err := peer.IDFromPrivateKey(key)
	if err != nil {
		return fmt.Errorf("signing the certificate: %w", err)
	}
	signature, err := key.Sign(c.signedBytes())
	if err != nil {
		return fmt.Errorf("signing the certificate: %w", err)
	}
	return c.AddSignature(id, signature)
}

// AddSignature stores a party's or dealer's signature if it is valid for this
// draft, and otherwise changes nothing.
func (c *Certificate) AddSignature(id peer.ID, signature []byte) error {
	entries := slices.DeleteFunc(c.entries(), func(p *Party) bool { return p.ID != id })
	if len(entries) == 0 {
		return fmt.Errorf("peer %s is not a party to this certificate", id)
	}
	if !entries[0].signed(c.signedBytes(), signature) {
		return entries[0].invalidSignature()
	}
	for _, entry := range entries {
		entry.Signature = slices.Clone(signature)
	}
	return nil
}

func (c *Certificate) checkSignatures() error {
	message := c.signedBytes()
	var invalid []*Party
	for _, party := range c.entries() {
		if len(party.Signature) == 0 {
			return fmt.Errorf("party %q (%s) has not signed", party.Name, party.ID)
		}
		if !party.signed(message, party.Signature) {
			invalid = append(invalid, party)
		}
	}
	switch len(invalid) {
	case 0:
		return nil
	case len(c.Parties) + len(c.Dealers):
		return errors.New("no signature matches: the parameters, parties, seed, transcript or proof were altered after signing")
	}
	return invalid[0].invalidSignature()
}

func (c *Certificate) signedBytes() []byte {
	digest := c.Digest()
	return append([]byte(signaturePrefix), digest[:]...)
}

func (p Party) signed(message, signature []byte) bool {
	if p.PublicKey == nil || len(signature) > maxSignatureBytes {
		return false
	}
	valid, err := p.PublicKey.Verify(message, signature)
	return valid && err == nil
}

func (p Party) invalidSignature() error {
	return fmt.Errorf("the signature of party %q (%s) does not match the certificate", p.Name, p.ID)
}
