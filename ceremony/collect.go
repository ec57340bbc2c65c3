package ceremony

import (
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/statement"
)

// A party that has signed is bound to its draft. It collects the others'
// signatures until it has them all, or a member says that it will never sign.

// collect is the step of a party that has signed.
func (p *party) collect(now time.Time) error {
	for _, id := range p.roster {
		if err := p.takeSignatures(id); err != nil {
			return err
		}
	}
	var unsigned []peer.ID
	for _, party := range p.draft.Signers() {
		if len(party.Signature) == 0 {
			unsigned = append(unsigned, party.ID)
		}
	}
	// While all are here, each speaks for itself.
	p.own.signatures = p.signatures(len(unsigned) == 0 || len(p.dissenters(p.roster)) > 0)
	if len(unsigned) == 0 {
		if p.attempt == nil || p.attempt.id != p.own.attempt { // else our run has checked the proof
			if err := p.verify(p.draft); err != nil {
				return fmt.Errorf("checking the certificate: %w", err)
			}
		}
		return p.finish(p.draft)
	}
	if d, void := p.release(); void {
		if err := p.forgetDraft(d); err != nil {
			return err
		}
		if disowner := p.roster[d.Place]; !p.journal.hasRoomFor(d) && disowner != p.self {
			return p.leave(p.dispute(disowner, "has disowned a draft, and a certificate has no room to cite another"))
		}
		return p.leave(p.desertion([]peer.ID{p.roster[d.Place]}))
	}
	if p.rumour != nil {
		return p.aborted()
	}
	if err := p.overdueSignatures(unsigned, now); err != nil {
		return err
	}
	return p.duplicate()
}

// takeSignatures adds those in a member's status to the draft.
func (p *party) takeSignatures(from peer.ID) error {
	o := p.others[from]
	if o == nil || o.status.attempt != p.own.attempt || len(o.status.signatures) != len(p.roster) {
		return nil
	}
	known := p.draft.Signers()
	for i, signature := range o.status.signatures {
		if len(signature) == 0 || len(known[i].Signature) > 0 {
			continue
		}
		if p.draft.AddSignature(p.roster[i], signature) != nil {
			// The last round has shown that all have one transcript, and so one draft.
			if o.status.signatures = nil; !slices.ContainsFunc(p.witnessed, func(c complaint) bool { return c.against == from }) {
				p.witness(from, "has a signature that is not of our certificate")
			}
			return p.verdict()
		}
	}
	return nil
}

// signatures returns ours alone, or all that we have.
func (p *party) signatures(all bool) [][]byte {
	signatures := make([][]byte, len(p.roster))
	for i, party := range p.draft.Signers() {
		if all || party.ID == p.self {
			signatures[i] = party.Signature
		}
	}
	return signatures
}

// overdueSignatures returns an error once we have waited too long for members
// that have neither signed nor said that they will not.
func (p *party) overdueSignatures(ids []peer.ID, now time.Time) error {
	away := slices.DeleteFunc(p.dissenters(p.roster), func(id peer.ID) bool { return !slices.Contains(ids, id) })
	if len(away) > 0 {
		p.quorumSince = now
	}
	if now.Sub(p.quorumSince) >= p.timeout {
		return &Error{Kind: ErrStalled, Detail: fmt.Sprintf(
			"this node has signed, and in %s %s neither signed nor disowned the draft; run again when they will", p.timeout, p.names(ids))}
	}
	if len(away) == 0 || !p.expired(now.Sub(p.since)) {
		return nil
	}
	return &Error{Kind: ErrMissing, Peers: p.peers(away), Detail: fmt.Sprintf(
		"this node has signed, and waited %s for %s, who may have too; run again when they are back with their journals%s",
		p.timeout, p.names(away), p.likelyCauses(away))}
}

// resume takes up what the journal says that an earlier process left.
func (p *party) resume() error {
	if stored := p.opts.Certificate; stored != nil {
		if err := p.verify(stored); err != nil {
			return unshared{fmt.Errorf("checking the stored certificate: %w", err)}
		}
		p.offered = stored
	}
	if p.journal.isFree() {
		p.own.stance.Citations = p.journal.citations
	}
	signed := p.journal.Signed
	if signed == nil {
		return p.forgetDraft(statement.Disowning{})
	}
	p.draft, p.roster, p.own.attempt, p.phase = p.journal.draft, signers(p.journal.draft), link.AttemptID(signed.Attempt), PhaseSigning
	p.pin(p.roster)
	p.enter(stateSigned)
	if p.offered == nil {
		p.report("this node signed a certificate before it was restarted; asking the others what became of it")
	}
	return nil
}

// forgetDraft withdraws our signature from the journal, and then gives up the share.
func (p *party) forgetDraft(release statement.Disowning) error {
	err := p.journal.unsign(release)
	if p.journal.isFree() {
		p.own.stance.Citations = p.journal.citations
	}
	if err != nil || !p.journal.Share {
		return err
	}
	if p.opts.DiscardShare != nil {
		if err := p.opts.DiscardShare(); err != nil {
			return fmt.Errorf("discarding a void share: %w", err)
		}
	}
	return p.journal.noteShare(false)
}
