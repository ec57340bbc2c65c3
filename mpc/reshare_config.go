package mpc

import (
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/internal/shamir"
)

// ReshareConfig describes one party's part in a resharing. The parties are the
// dealers and the new holders, and one may be both. All must agree on everything
// but Self, Share and Waiting.
type ReshareConfig struct {
	Self    int // this party's index
	Parties int // 2 to 256
	Context []byte

	Key     SharedKey
	Dealers []Dealer // in rising order of Holder
	Share   *big.Int // this party's secret share of Key, if it deals; it is left as it is

	Holders   []int // the index of each new holder, in the order of their new shares
	Threshold int
	// TrialBase returns the x of the new verification keys, given the outcome of
	// the coin toss. It must be a hash of that and of all the terms.
	TrialBase func(seed [32]byte) *big.Int

	Waiting func(peer int, step uint64) (done func()) // as in Config
}

// SharedKey is the public side of a sharing, as its certificate states it.
type SharedKey struct {
	Modulus            *big.Int
	Holders, Threshold int
	ShareBits          int
	// A version 1 key has neither of these, so a failure may name nobody.
	TrialBase        *big.Int
	VerificationKeys []*big.Int
}

// Dealer says which party hands on which share. Both count from 0.
type Dealer struct{ Party, Holder int }

// plan checks the configuration, and this party's share, before anything is sent.
func (c ReshareConfig) plan() (*shamir.Handover, error) {
	key := c.Key
	if key.Modulus == nil || key.Modulus.Bit(0) == 0 || key.Threshold < 2 || key.Threshold > key.Holders || key.Holders > 256 {
		return nil, errors.New("the key needs an odd modulus, and a threshold of 2 to its at most 256 holders")
	}
	from, ok := shamir.Scheme{Modulus: key.Modulus, Parties: key.Holders, Threshold: key.Threshold}.WithShareBits(key.ShareBits)
	switch {
	case !ok:
		return nil, fmt.Errorf("the key cannot have shares of %d bits", key.ShareBits)
	case c.verifiable() && (len(key.VerificationKeys) != key.Holders || !from.IsUnit(key.TrialBase) ||
		slices.ContainsFunc(key.VerificationKeys, func(v *big.Int) bool { return !from.IsUnit(v) })):
		return nil, errors.New("the key's verification keys are incomplete")
	case c.Threshold < 2 || c.Threshold > len(c.Holders):
		return nil, fmt.Errorf("threshold %d: use 2 to the %d new holders", c.Threshold, len(c.Holders))
	case c.TrialBase == nil:
		return nil, errors.New("there is no TrialBase")
	}
	if err := c.checkRoles(); err != nil {
		return nil, err
	}
	var dealers []int
	for _, dealer := range c.Dealers {
		dealers = append(dealers, dealer.Holder)
	}
	handover, err := from.HandOver(dealers, len(c.Holders), c.Threshold)
	if err != nil {
		return nil, err
	}
	return handover, c.checkShare(from)
}

func (c ReshareConfig) verifiable() bool { return len(c.Key.VerificationKeys) > 0 }

// dealerPlace and holderPlace return -1 for a party without that role.
func (c ReshareConfig) dealerPlace(party int) int {
	return slices.IndexFunc(c.Dealers, func(d Dealer) bool { return d.Party == party })
}

func (c ReshareConfig) holderPlace(party int) int { return slices.Index(c.Holders, party) }

func (c ReshareConfig) checkRoles() error {
	dealers, holders := 0, 0
	for party := range c.Parties {
		deals, holds := c.dealerPlace(party) >= 0, c.holderPlace(party) >= 0
		if !deals && !holds {
			return fmt.Errorf("party %d neither deals nor is to hold a share", party)
		}
		if deals {
			dealers++
		}
		if holds {
			holders++
		}
	}
	if dealers != len(c.Dealers) || holders != len(c.Holders) {
		return errors.New("a dealer or a new holder is no party, or is listed twice")
	}
	return nil
}

func (c ReshareConfig) checkShare(from shamir.Scheme) error {
	place := c.dealerPlace(c.Self)
	if place < 0 {
		return nil
	}
	holder := c.Dealers[place].Holder
	if c.Share == nil || c.Share.Sign() < 0 || c.Share.BitLen() > from.ShareBits() ||
		(c.verifiable() && !from.Fits(c.Share, c.Key.TrialBase, c.Key.VerificationKeys[holder])) {
		return fmt.Errorf("this party is to deal share %d, and does not have it", holder+1)
	}
	return nil
}

// session binds every message to the terms. So the coin toss fails, before anyone
// deals, unless all parties have the same.
func (c ReshareConfig) session() Config {
	fields := [][]byte{c.Context, c.Key.Modulus.Bytes(), hashing.Int(c.Key.Holders), hashing.Int(c.Key.Threshold),
		hashing.Int(c.Key.ShareBits), hashing.Int(len(c.Dealers)), hashing.Int(len(c.Holders))}
	for _, dealer := range c.Dealers {
		fields = append(fields, hashing.Int(dealer.Party), hashing.Int(dealer.Holder))
	}
	for _, party := range c.Holders {
		fields = append(fields, hashing.Int(party))
	}
	if c.verifiable() {
		for _, x := range append([]*big.Int{c.Key.TrialBase}, c.Key.VerificationKeys...) {
			fields = append(fields, x.Bytes())
		}
	}
	terms := hashing.Sum("biprime/2/reshare", fields...)
	return Config{
		Self: c.Self, Parties: c.Parties, Bits: c.Key.Modulus.BitLen(), Protocol: Sieve,
		Threshold: c.Threshold, Context: terms[:], Waiting: c.Waiting,
	}
}
