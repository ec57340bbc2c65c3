package ceremony

import (
	"context"
	"fmt"
	"slices"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/mpc"
	"github.com/biprime/biprime/threshold"
)

// When may a party sign? When its own run of the protocol has given a modulus,
// every member is still with the attempt, and its share and journal are on the
// disk. It then signs nothing else, also after a crash, unless a member disowns
// the attempt; see disown.go.

// sign saves the share, then the signature, and only then lets the signature
// out. So no certificate can exist with a signer whose share is not saved, or
// who could forget having signed.
func (p *party) sign(ctx context.Context, result *mpc.Result) error {
	defer p.attempt.stop() // wipes the result
	p.phase = PhaseSigning
	p.result.Candidates, p.result.Costs, p.result.Search = result.Candidates, result.Costs, result.Search
	p.report("")
	draft := p.newDraft(result)
	draft.Attempt = p.attempt.record
	if err := draft.Sign(p.key); err != nil {
		return fmt.Errorf("signing the certificate: %w", err)
	}
	if result.KeyShare != nil {
		if err := p.saveShare(draft, result); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := p.journal.sign(p.own.attempt, p.attempt.seats, draft); err != nil {
		return err
	}
	p.draft = draft
	p.enter(stateSigned)
	p.own.signatures = p.signatures(false)
	p.announce()
	return nil
}

func (p *party) newDraft(result *mpc.Result) *cert.Certificate {
	if p.resharing != nil {
		return completed(p.attempt.terms, result)
	}
	draft := &cert.Certificate{
		Modulus: result.Modulus, Ceremony: p.opts.Ceremony.Describe(), Seed: result.Seed, Transcript: result.Transcript,
		VerificationKeys: result.VerificationKeys,
		Proof: cert.Proof{
			SquareRoots: result.SquareRoots, NthRoots: result.NthRoots,
			SizeChallenge: result.SizeChallenge, SizeResponses: result.SizeResponses,
		},
	}
	draft.Ceremony.Threshold = p.mpcConfig(0, len(p.roster)).Threshold
	for _, id := range p.roster {
		draft.Parties = append(draft.Parties, cert.Party{Name: p.name(id), ID: id, PublicKey: p.opts.Host.Peerstore().PubKey(id)})
	}
	for _, id := range without(p.listed, p.roster) {
		draft.Absent = append(draft.Absent, cert.Invitee{Name: p.name(id), ID: id})
	}
	return draft
}

func (p *party) saveShare(draft *cert.Certificate, result *mpc.Result) error {
	holder := slices.IndexFunc(draft.Parties, func(party cert.Party) bool { return party.ID == p.self })
	share, err := threshold.NewShare(draft, holder, result.KeyShare)
	if err != nil {
		return fmt.Errorf("making the share: %w", err)
	}
	defer share.Wipe()
	if err := p.journal.noteShare(true); err != nil {
		return err
	}
	if err := p.opts.SaveShare(share); err != nil {
		// Whatever stood in the way is not ours to discard.
		if err := p.journal.noteShare(false); err != nil {
			log.Warnw("cannot update the journal", "error", err)
		}
		return fmt.Errorf("saving the share: %w", err)
	}
	return nil
}
