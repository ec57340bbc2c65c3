package cert

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"unicode/utf8"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/internal/proof"
)

const (
	purposeModulus  = "modulus"
	purposeSign     = "sign"
	protocolClassic = "classic"

	minBits, maxBits, bitsStep = 512, 4096, 256
	minParties, maxParties     = 2, 256
	maxAttemptBytes            = 1 << 20
	maxNameBytes               = 1024
	maxSignatureBytes          = 1024 // that of libp2p's largest RSA key
)

var errSizeProofForm = fmt.Errorf("proof.size_challenge must be %d hexadecimal digits, and proof.size_responses %d numbers",
	2*proof.SizeRounds, proof.SizeRounds)

// checkForm checks what must hold even of a draft.
func (c *Certificate) checkForm() error {
	if err := c.CheckTerms(); err != nil {
		return err
	}
	return c.eachGeneration((*Certificate).checkKeysForm)
}

// CheckTerms checks what the parties to a resharing must know before anyone deals:
// that with a seed, verification keys and signatures the draft could be valid.
func (c *Certificate) CheckTerms() error {
	if err := c.eachGeneration((*Certificate).checkOwnTerms); err != nil {
		return err
	}
	_, err := c.scheme()
	return err
}

func malformed(x *big.Int) bool { return x == nil || x.Sign() < 0 || x.BitLen() > maxBits }

func (c *Certificate) checkOwnTerms() error {
	if err := c.checkParties(); err != nil {
		return err
	}
	if err := c.Ceremony.check(len(c.Parties)); err != nil {
		return err
	}
	if len(c.Attempt) > maxAttemptBytes || (len(c.Attempt) > 0 && c.Version() == 1) {
		return errors.New("attempt has at most 1 MiB, and version 1 has none")
	}
	if err := c.checkAbsent(); err != nil {
		return err
	}
	if malformed(c.Modulus) || c.Modulus.Sign() == 0 {
		return fmt.Errorf("the modulus must be a positive number of at most %d bits", maxBits)
	}
	if slices.ContainsFunc(c.Proof.SquareRoots, malformed) || slices.ContainsFunc(c.Proof.NthRoots, malformed) {
		return fmt.Errorf("every root must be a number of at most %d bits", maxBits)
	}
	if c.Version() >= 2 && c.Previous == nil && (len(c.Proof.SizeChallenge) != proof.SizeRounds ||
		len(c.Proof.SizeResponses) != proof.SizeRounds || slices.ContainsFunc(c.Proof.SizeResponses, malformed)) {
		return errSizeProofForm
	}
	return c.checkLink()
}

func (c *Certificate) checkParties() error {
	if n := len(c.Parties); n < minParties || n > maxParties {
		return fmt.Errorf("there must be %d to %d parties, not %d", minParties, maxParties, n)
	}
	for i, party := range c.Parties {
		if err := party.check(fmt.Sprintf("parties[%d]", i)); err != nil {
			return err
		}
		switch {
		case i > 0 && c.Parties[i-1].ID == party.ID:
			return fmt.Errorf("peer %s is listed twice", party.ID)
		case i > 0 && c.Parties[i-1].ID > party.ID:
			return errors.New("the parties are not in the order of their peer IDs")
		}
	}
	return nil
}

func (p Party) check(field string) error {
	switch {
	case !validName(p.Name):
		return fmt.Errorf("%s.name must be UTF-8 text of at most %d bytes", field, maxNameBytes)
	case p.PublicKey == nil || !p.ID.MatchesPublicKey(p.PublicKey):
		return fmt.Errorf("the public key of party %q does not match its peer ID", p.Name)
	case len(p.Signature) > maxSignatureBytes:
		return fmt.Errorf("the signature of party %q is longer than %d bytes", p.Name, maxSignatureBytes)
	}
	return nil
}

func (c *Certificate) checkAbsent() error {
	if len(c.Absent) > 0 && c.Version() == 1 {
		return errors.New("a version 1 certificate names no absent party")
	}
	if len(c.Parties)+len(c.Absent) > c.Ceremony.Invited {
		return fmt.Errorf("%d parties signed and %d were absent, but only %d were invited", len(c.Parties), len(c.Absent), c.Ceremony.Invited)
	}
	for i, invitee := range c.Absent {
		_, err := peer.IDFromBytes([]byte(invitee.ID))
		switch {
		case err != nil || !validName(invitee.Name):
			return fmt.Errorf("absent[%d] must have a peer ID, and a name of at most %d bytes of UTF-8", i, maxNameBytes)
		case i > 0 && c.Absent[i-1].ID >= invitee.ID:
			return errors.New("the absent parties are not distinct and in the order of their peer IDs")
		case slices.ContainsFunc(c.Parties, func(p Party) bool { return p.ID == invitee.ID }):
			return fmt.Errorf("peer %s is both a party and absent", invitee.ID)
		}
	}
	return nil
}

func (c Ceremony) check(parties int) error {
	switch {
	case !validName(c.Name):
		return fmt.Errorf("ceremony.name must be UTF-8 text of at most %d bytes", maxNameBytes)
	case c.Bits < minBits || c.Bits > maxBits || c.Bits%bitsStep != 0:
		return fmt.Errorf("ceremony.bits is %d; it must be %d to %d, in steps of %d", c.Bits, minBits, maxBits, bitsStep)
	case c.Protocol != "sieve" && c.Protocol != protocolClassic:
		return fmt.Errorf("ceremony.protocol is %.40q; it must be sieve or classic", c.Protocol)
	case c.Purpose != purposeModulus && c.Purpose != purposeSign && c.Purpose != "decrypt":
		return fmt.Errorf("ceremony.purpose is %.40q; it must be modulus, sign or decrypt", c.Purpose)
	case c.Purpose == purposeModulus && c.Threshold != 0:
		return fmt.Errorf("ceremony.threshold is %d; it must be 0 for the purpose modulus", c.Threshold)
	case c.Purpose != purposeModulus && (c.Threshold < minParties || c.Threshold > parties):
		return fmt.Errorf("ceremony.threshold is %d; it must be %d to the %d parties listed", c.Threshold, minParties, parties)
	case c.Invited < parties || c.Invited > maxParties:
		return fmt.Errorf("ceremony.invited is %d; it must be from the %d parties listed to %d", c.Invited, parties, maxParties)
	case c.MinParties < minParties || c.MinParties > parties:
		return fmt.Errorf("ceremony.min_parties is %d; it must be %d to the %d parties listed", c.MinParties, minParties, parties)
	}
	return nil
}

func validName(name string) bool {
	return len(name) <= maxNameBytes && utf8.ValidString(name)
}
