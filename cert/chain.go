package cert

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
)

// Dealer is a holder that handed its share on, in a resharing.
type Dealer struct {
	Party
	Holder int // its place among the previous certificate's parties, from 1
}

// Chain returns the certificates of a key, from that of the ceremony that made
// the modulus to c. Its length is c's generation.
func (c *Certificate) Chain() []*Certificate {
	var chain []*Certificate
	for ; c != nil; c = c.Previous {
		chain = append(chain, c)
	}
	slices.Reverse(chain)
	return chain
}

// Signers returns each party and dealer once, in the order of their IDs.
func (c *Certificate) Signers() []Party {
	var signers []Party
	for _, entry := range c.entries() {
		signers = append(signers, *entry)
	}
	slices.SortStableFunc(signers, func(a, b Party) int { return cmp.Compare(a.ID, b.ID) })
	return slices.CompactFunc(signers, func(a, b Party) bool { return a.ID == b.ID })
}

// entries are the places for a signature. A dealer that stays on has two.
func (c *Certificate) entries() []*Party {
	var entries []*Party
	for i := range c.Parties {
		entries = append(entries, &c.Parties[i])
	}
	for i := range c.Dealers {
		entries = append(entries, &c.Dealers[i].Party)
	}
	return entries
}

// Strangers returns the dealers that did not use the identity which the previous
// certificate lists for their share.
func (c *Certificate) Strangers() []Dealer {
	return slices.DeleteFunc(slices.Clone(c.Dealers), func(d Dealer) bool { return c.Previous.Parties[d.Holder-1].ID == d.ID })
}

// checkLink checks the terms that tie c to the certificate before it.
func (c *Certificate) checkLink() error {
	previous := c.Previous
	if previous == nil {
		if len(c.Dealers) > 0 {
			return errors.New("there are dealers, but no previous certificate")
		}
		return nil
	}
	switch now, then := c.Ceremony, previous.Ceremony; {
	case then.Purpose == purposeModulus:
		return errors.New("the previous certificate's purpose is modulus: there is no key to reshare")
	case now.Purpose != then.Purpose:
		return fmt.Errorf("the purpose was %s, and resharing cannot make it %s", then.Purpose, now.Purpose)
	case c.Modulus.Cmp(previous.Modulus) != 0 || now.Bits != then.Bits || now.Protocol != then.Protocol:
		return errors.New("the modulus, its size or its protocol differs from the previous certificate's")
	case now.Open:
		return errors.New("a resharing has no open roster")
	case len(c.Proof.SquareRoots)+len(c.Proof.NthRoots)+len(c.Proof.SizeChallenge)+len(c.Proof.SizeResponses) > 0:
		return errors.New("only the first certificate of a key has a proof")
	}
	return c.checkDealers()
}

// checkDealers decides who may hand a key on. The root of the trial's x shows
// that enough shares took part only for a signing key, whose holders raise
// nothing but padded messages. Anyone can ask for that root as a decryption, so
// there the identities must vouch.
func (c *Certificate) checkDealers() error {
	previous, seen := c.Previous, map[peer.ID]bool{}
	for i, dealer := range c.Dealers {
		if err := dealer.check(fmt.Sprintf("dealers[%d]", i)); err != nil {
			return err
		}
		switch {
		case dealer.Holder < 1 || dealer.Holder > len(previous.Parties):
			return fmt.Errorf("dealer %q claims share %d of %d", dealer.Name, dealer.Holder, len(previous.Parties))
		case i > 0 && c.Dealers[i-1].Holder >= dealer.Holder:
			return errors.New("the dealers' shares are not distinct and in rising order")
		case seen[dealer.ID]:
			return fmt.Errorf("peer %s deals twice", dealer.ID)
		}
		seen[dealer.ID] = true
	}
	needed := previous.Ceremony.Threshold
	if len(c.Dealers) < needed {
		return fmt.Errorf("there are %d dealers, and the previous threshold is %d", len(c.Dealers), needed)
	}
	if known := len(c.Dealers) - len(c.Strangers()); known < needed && previous.Ceremony.Purpose != purposeSign {
		return fmt.Errorf("a decryption key needs %d dealers with their identities in the previous certificate, and has %d", needed, known)
	}
	return nil
}

// eachGeneration runs check on the chain from its start, and says where it failed.
func (c *Certificate) eachGeneration(check func(*Certificate) error) error {
	chain := c.Chain()
	for i, generation := range chain {
		if err := check(generation); err != nil {
			return inGeneration(i, len(chain), err)
		}
	}
	return nil
}

func inGeneration(index, generations int, err error) error {
	if generations == 1 {
		return err
	}
	return fmt.Errorf("generation %d of %d: %w", index+1, generations, err)
}
