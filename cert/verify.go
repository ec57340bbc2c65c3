package cert

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"unicode/utf8"

	"github.com/biprime/biprime/internal/proof"
)

const (
	purposeModulus  = "modulus"
	protocolClassic = "classic"

	minBits, maxBits, bitsStep = 512, 4096, 256
	minParties, maxParties     = 2, 256
	maxNameBytes               = 1024
	maxSignatureBytes          = 1024 // that of libp2p's largest RSA key
)

var errSizeProofForm = fmt.Errorf("proof.size_challenge must be %d hexadecimal digits, and proof.size_responses %d numbers",
	2*proof.SizeRounds, proof.SizeRounds)

// Verify checks everything that can be checked offline: the parameters, the
// size of the modulus, the proof, and a signature by every party. Its error
// names the first check that fails. It accepts every version and protocol: see
// Caveats and VerifyStrict.
func (c *Certificate) Verify() error {
	if err := c.checkForm(); err != nil {
		return err
	}
	if bits := c.Modulus.BitLen(); bits != c.Ceremony.Bits {
		return fmt.Errorf("the modulus has %d bits, not the stated %d", bits, c.Ceremony.Bits)
	}
	if err := proof.Verify(c.Modulus, c.Proof.SquareRoots, c.Proof.NthRoots); err != nil {
		return err
	}
	if c.Version() >= 2 {
		if err := proof.VerifySize(c.Modulus, c.Proof.SizeChallenge, c.Proof.SizeResponses); err != nil {
			return err
		}
	}
	return c.checkSignatures()
}

// checkForm checks what must hold even of a draft.
func (c *Certificate) checkForm() error {
	if err := c.checkParties(); err != nil {
		return err
	}
	if err := c.Ceremony.check(len(c.Parties)); err != nil {
		return err
	}
	malformed := func(x *big.Int) bool { return x == nil || x.Sign() < 0 || x.BitLen() > maxBits }
	if malformed(c.Modulus) || c.Modulus.Sign() == 0 {
		return fmt.Errorf("the modulus must be a positive number of at most %d bits", maxBits)
	}
	if slices.ContainsFunc(c.Proof.SquareRoots, malformed) || slices.ContainsFunc(c.Proof.NthRoots, malformed) {
		return fmt.Errorf("every root must be a number of at most %d bits", maxBits)
	}
	if c.Version() >= 2 && (len(c.Proof.SizeChallenge) != proof.SizeRounds ||
		len(c.Proof.SizeResponses) != proof.SizeRounds || slices.ContainsFunc(c.Proof.SizeResponses, malformed)) {
		return errSizeProofForm
	}
	return nil
}

func (c *Certificate) checkParties() error {
	if n := len(c.Parties); n < minParties || n > maxParties {
		return fmt.Errorf("there must be %d to %d parties, not %d", minParties, maxParties, n)
	}
	for i, party := range c.Parties {
		switch {
		case !validName(party.Name):
			return fmt.Errorf("parties[%d].name must be UTF-8 text of at most %d bytes", i, maxNameBytes)
		case party.PublicKey == nil || !party.ID.MatchesPublicKey(party.PublicKey):
			return fmt.Errorf("the public key of party %q does not match its peer ID", party.Name)
		case len(party.Signature) > maxSignatureBytes:
			return fmt.Errorf("the signature of party %q is longer than %d bytes", party.Name, maxSignatureBytes)
		case i > 0 && c.Parties[i-1].ID == party.ID:
			return fmt.Errorf("peer %s is listed twice", party.ID)
		case i > 0 && c.Parties[i-1].ID > party.ID:
			return errors.New("the parties are not in the order of their peer IDs")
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
	case c.Purpose != purposeModulus && c.Purpose != "sign" && c.Purpose != "decrypt":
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
