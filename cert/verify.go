package cert

import (
	"fmt"

	"github.com/biprime/biprime/internal/proof"
)

// Verify checks everything that can be checked offline: the parameters, the
// size of the modulus, the proof, a signature by every party and dealer, the
// verification keys, and the same of every previous certificate. Its error names
// the first check that fails. It accepts every version and protocol: see Caveats
// and VerifyStrict.
func (c *Certificate) Verify() error {
	if err := c.checkForm(); err != nil {
		return err
	}
	return c.eachGeneration(func(c *Certificate) error {
		if c.Previous == nil {
			if err := c.verifyProof(); err != nil {
				return err
			}
		}
		if err := c.checkSignatures(); err != nil {
			return err
		}
		return c.verifyKeys()
	})
}

func (c *Certificate) verifyProof() error {
	if bits := c.Modulus.BitLen(); bits != c.Ceremony.Bits {
		return fmt.Errorf("the modulus has %d bits, not the stated %d", bits, c.Ceremony.Bits)
	}
	if err := proof.Verify(c.Modulus, c.Proof.SquareRoots, c.Proof.NthRoots); err != nil {
		return err
	}
	if c.Version() >= 2 {
		return proof.VerifySize(c.Modulus, c.Proof.SizeChallenge, c.Proof.SizeResponses)
	}
	return nil
}
