package certtest

import (
	"math/big"
	"slices"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/shamir"
)

// Resharing describes a resharing to imitate.
type Resharing struct {
	Dealers   []int                  // old holders, from 0 and in order
	Strangers map[int]crypto.PrivKey // identities that some of them use in place of their own
	Holders   []crypto.PrivKey
	Threshold int
}

// Terms returns the draft that the parties to a resharing start from.
func (d Dealt) Terms(r Resharing) Dealt {
	next := Dealt{Identities: slices.Clone(r.Holders)}
	c := &cert.Certificate{Modulus: d.Certificate.Modulus, Ceremony: d.Certificate.Ceremony, Parties: roster(next.Identities), Previous: d.Certificate}
	c.Ceremony.Threshold, c.Ceremony.Invited, c.Ceremony.MinParties = r.Threshold, len(r.Holders), len(r.Holders)
	for _, holder := range r.Dealers {
		key, isStranger := r.Strangers[holder]
		if !isStranger {
			key = d.Identities[holder]
		}
		next.Dealers = append(next.Dealers, key)
		c.Dealers = append(c.Dealers, cert.Dealer{Party: partyOf(key, d.Certificate.Parties[holder].Name), Holder: holder + 1})
	}
	next.Certificate = c
	return next
}

// Reshare returns the next generation, valid and signed.
func (d Dealt) Reshare(r Resharing) Dealt {
	next, handover := d.Terms(r), must(d.Scheme().HandOver(r.Dealers, len(r.Holders), r.Threshold))
	for range r.Holders {
		next.Secrets = append(next.Secrets, new(big.Int))
	}
	for place, holder := range r.Dealers {
		for i, piece := range handover.To.Deal(handover.Part(place, d.Secrets[holder])) {
			next.Secrets[i].Add(next.Secrets[i], piece)
		}
	}
	next.Try(next.Certificate.TrialBase())
	next.Sign()
	return next
}

// Scheme is that of the secrets.
func (d Dealt) Scheme() shamir.Scheme {
	c := d.Certificate
	scheme, _ := shamir.Scheme{Modulus: c.Modulus, Parties: len(c.Parties), Threshold: c.Ceremony.Threshold}.WithShareBits(c.ShareBits())
	return scheme
}

// Try sets the certificate's verification keys to the secrets' partials of x.
func (d Dealt) Try(x *big.Int) {
	scheme := d.Scheme()
	d.Certificate.VerificationKeys = nil
	for _, secret := range d.Secrets {
		d.Certificate.VerificationKeys = append(d.Certificate.VerificationKeys, scheme.Partial(x, secret))
	}
}
