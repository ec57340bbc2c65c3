package ceremony

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/mpc"
)

// A resharing is a ceremony whose attempts run mpc.Reshare. Its roster is the new
// holders and the dealers, and all of them sign. This file turns a roster into a
// run and a draft; reshare_cast.go decides who is in the roster, and as what.

// checkShare refuses a Share that this party could not deal, before it meets anyone.
func (o Options) checkShare(self peer.ID) error {
	from := o.Ceremony.From
	switch {
	case from == nil && o.Share != nil:
		return errors.New("there is a share to deal, but the ceremony reshares no certificate")
	case o.Share == nil && o.Certificate == nil && o.onlyDeals():
		return errors.New("this node is listed only as a dealer, and has been given no share to deal")
	case o.Share == nil:
		return nil
	}
	if err := o.Share.Check(from); err != nil {
		return fmt.Errorf("this share is not one of the certificate to reshare: %w", err)
	}
	if holder := from.Parties[o.Share.Holder()-1]; holder.ID != self && from.Ceremony.Purpose != config.PurposeSign {
		return fmt.Errorf("share %d of a decryption key can be dealt only under its holder's peer ID, %s, and this node is %s",
			o.Share.Holder(), holder.ID, self)
	}
	return nil
}

func (o Options) onlyDeals() bool {
	if o.Host == nil && o.Identity == nil {
		return false
	}
	self, _ := o.self()
	return slices.ContainsFunc(o.Ceremony.Dealers, func(dealer config.Party) bool { return dealer.ID == self })
}

// offer is the number of the share that this party brings, or 0.
func (o Options) offer() uint16 {
	if o.Share == nil {
		return 0
	}
	return uint16(o.Share.Holder())
}

// chainRoom is what a resharing's certificate needs in a status beyond maxStatus.
func chainRoom(c config.Ceremony) int {
	if c.From == nil {
		return 0
	}
	data, _ := c.From.Marshal() // it has been verified
	return 2*len(data) + maxStatus(0, len(c.From.Parties))
}

// reshareTerms returns the draft for the roster, less what the run gives.
func (p *party) reshareTerms() *cert.Certificate {
	from := p.resharing.from
	draft := &cert.Certificate{Modulus: from.Modulus, Ceremony: p.opts.Ceremony.Describe(), Previous: from}
	signer := func(id peer.ID) cert.Party {
		return cert.Party{Name: p.name(id), ID: id, PublicKey: p.opts.Host.Peerstore().PubKey(id)}
	}
	for _, id := range p.resharing.holders {
		if slices.Contains(p.roster, id) {
			draft.Parties = append(draft.Parties, signer(id))
		} else {
			draft.Absent = append(draft.Absent, cert.Invitee{Name: p.name(id), ID: id})
		}
	}
	for holder, id := range p.dealers(p.roster) {
		if id != "" {
			draft.Dealers = append(draft.Dealers, cert.Dealer{Party: signer(id), Holder: holder + 1})
		}
	}
	return draft
}

// completed returns the draft of a resharing that has given result.
func completed(terms *cert.Certificate, result *mpc.Result) *cert.Certificate {
	draft := *terms
	draft.Seed, draft.Transcript, draft.VerificationKeys = result.Seed, result.Transcript, result.VerificationKeys
	return &draft
}

// reshare runs an attempt on a.terms, with the place, context and hooks of run.
func (p *party) reshare(ctx context.Context, a *attempt, run mpc.Config) (*mpc.Result, error) {
	terms, from := a.terms, a.terms.Previous
	if err := terms.CheckTerms(); err != nil {
		return nil, err
	}
	digest := terms.Digest()
	plan := mpc.ReshareConfig{
		Self: run.Self, Parties: run.Parties, Context: slices.Concat(run.Context, digest[:]), Waiting: run.Waiting,
		Key: mpc.SharedKey{
			Modulus: from.Modulus, Holders: len(from.Parties), Threshold: from.Ceremony.Threshold,
			ShareBits: from.ShareBits(), TrialBase: from.TrialBase(), VerificationKeys: from.VerificationKeys,
		},
		Threshold: terms.Ceremony.Threshold,
		TrialBase: func(seed [32]byte) *big.Int { return completed(terms, &mpc.Result{Seed: seed}).TrialBase() },
	}
	for _, holder := range terms.Parties {
		plan.Holders = append(plan.Holders, slices.Index(a.roster, holder.ID))
	}
	for _, dealer := range terms.Dealers {
		plan.Dealers = append(plan.Dealers, mpc.Dealer{Party: slices.Index(a.roster, dealer.ID), Holder: dealer.Holder - 1})
		if dealer.ID == p.self {
			plan.Share = p.opts.Share.Secret()
		}
	}
	defer words.Wipe(plan.Share)
	return mpc.Reshare(ctx, a.session, plan)
}
