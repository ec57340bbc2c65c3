package cert

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/internal/shamir"
)

// TrialBase is the x for which party i's verification key is x^(2Δ·s_i). After a
// resharing it depends on who handed which shares to whom: with the x of another
// certificate, anyone could make up keys that pass.
func (c *Certificate) TrialBase() *big.Int {
	var terms [][]byte
	if c.Previous != nil {
		previous := c.Previous.Digest()
		terms = append(terms, previous[:], hashing.Int(len(c.Dealers)))
		for _, dealer := range c.Dealers {
			terms = append(terms, hashing.Int(dealer.Holder), []byte(dealer.ID))
		}
		for _, party := range c.Parties {
			terms = append(terms, []byte(party.ID))
		}
	}
	return c.roster().TrialBase(c.Seed, terms...)
}

// ShareBits is the W for which every share of the key is below 2^W. It grows with
// each resharing. It is 0 if there is no key, or if CheckTerms fails on the dealers.
func (c *Certificate) ShareBits() int {
	scheme, err := c.scheme()
	if err != nil || c.Ceremony.Purpose == purposeModulus {
		return 0
	}
	return scheme.ShareBits()
}

// roster is the scheme, less the width of its shares.
func (c *Certificate) roster() shamir.Scheme {
	return shamir.Scheme{Modulus: c.Modulus, Parties: len(c.Parties), Threshold: c.Ceremony.Threshold}
}

func (c *Certificate) scheme() (shamir.Scheme, error) {
	chain := c.Chain()
	scheme := chain[0].roster()
	for _, next := range chain[1:] {
		var dealers []int
		for _, dealer := range next.Dealers {
			dealers = append(dealers, dealer.Holder-1)
		}
		handover, err := scheme.HandOver(dealers, len(next.Parties), next.Ceremony.Threshold)
		if err != nil {
			return scheme, err
		}
		scheme = handover.To
	}
	return scheme, nil
}

func (c *Certificate) checkKeysForm() error {
	want := len(c.Parties)
	if c.Version() == 1 || c.Ceremony.Purpose == purposeModulus {
		want = 0
	}
	if len(c.VerificationKeys) != want || slices.ContainsFunc(c.VerificationKeys, malformed) {
		return fmt.Errorf("verification_keys must be %d numbers of at most %d bits", want, maxBits)
	}
	return nil
}

// verifyKeys repeats the parties' trial of their shares.
func (c *Certificate) verifyKeys() error {
	if len(c.VerificationKeys) == 0 {
		return nil
	}
	if err := c.roster().CheckAll(c.TrialBase(), c.VerificationKeys); err != nil {
		return fmt.Errorf("the verification keys are not those of a sharing of this key: %w", err)
	}
	return nil
}
