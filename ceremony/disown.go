package ceremony

import (
	"bytes"
	"slices"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/internal/statement"
)

// A signer is freed only by a member's signed word that it never signed. It keeps
// that word, and cites it in every later attempt, and so in the certificate. Whoever
// holds two certificates can thus show who lied.

// disownings returns our word on the attempt that we left, and on those that peers
// have signed and we are not with. Of one that we have signed we never give it.
func (p *party) disownings() (list []statement.Disowning) {
	attempts := []link.AttemptID{p.own.left.attempt}
	for _, id := range p.expected() {
		if s := p.statusOf(id); s != nil && s.state == stateSigned && !slices.Contains(attempts, s.attempt) {
			attempts = append(attempts, s.attempt)
		}
	}
	for _, attempt := range attempts[:min(len(attempts), maxParties)] {
		if attempt == (link.AttemptID{}) || attempt == p.own.attempt || p.journal.hasSigned(attempt) {
			continue
		}
		d := statement.Disowning{Attempt: attempt, Ticket: p.own.stance.Ticket}
		if i := slices.IndexFunc(p.own.disowned, func(e statement.Disowning) bool { return e.Attempt == d.Attempt && e.Ticket == d.Ticket }); i >= 0 {
			d = p.own.disowned[i]
		} else {
			d.Signature = p.signature(d.Message(p.journal.Memory))
		}
		list = append(list, d)
	}
	return list
}

// release returns a member's word that voids our draft, as it said it or as another
// cites it. It counts only under the journal that the member had in the attempt: one
// that has lost it cannot know that it did not sign.
func (p *party) release() (statement.Disowning, bool) {
	for place, id := range p.roster {
		o := p.others[id]
		if o == nil || o.searched == p.own.attempt {
			continue
		}
		o.searched = p.own.attempt // until its next status
		for i, list := range [][]statement.Disowning{o.status.disowned, o.status.stance.Citations} {
			found := slices.IndexFunc(list, func(d statement.Disowning) bool { return d.Attempt == p.own.attempt })
			if found < 0 {
				continue
			}
			d := list[found]
			if i == 0 {
				d.Place = uint8(place)
			}
			if p.voids(d) {
				d.Signature = bytes.Clone(d.Signature)
				return d, true
			}
		}
	}
	return statement.Disowning{}, false
}

// releaseIn returns what another certificate cites against our draft. If it cites
// nothing, the result has no signature, and we stay bound.
func (p *party) releaseIn(c *cert.Certificate) statement.Disowning {
	if p.draft != nil {
		attempt, _ := statement.ParseAttempt(c.Attempt)
		for _, seat := range attempt.Seats {
			if i := slices.IndexFunc(seat.Citations, func(d statement.Disowning) bool { return d.Attempt == p.own.attempt }); i >= 0 && p.voids(seat.Citations[i]) {
				return seat.Citations[i]
			}
		}
	}
	return statement.Disowning{Attempt: p.own.attempt}
}

func (p *party) voids(d statement.Disowning) bool {
	seats := p.journal.seats()
	return int(d.Place) < len(seats) && d.Voids(p.own.attempt, seats[d.Place], p.draft.Signers()[d.Place].PublicKey)
}

// isVoid reports whether a valid certificate is one that was disowned, and convicts
// the liar. Its honest signers may have set their shares aside, so we do not take it.
func (p *party) isVoid(c *cert.Certificate) bool {
	signers, id := signers(c), statement.ID(c.Attempt)
	for _, d := range p.journal.citations {
		if d.Attempt == id && int(d.Place) < len(signers) && len(d.Signature) > 0 {
			p.pin(signers)
			p.accuse(&evidence.Evidence{
				Kind: evidence.Disowned, Culprit: signers[d.Place], Certificates: []*cert.Certificate{c},
				Disowning: statement.MarshalCitations([]statement.Disowning{d}),
			})
			return true
		}
	}
	return slices.ContainsFunc(p.convictions, func(g conviction) bool {
		return g.evidence.Kind == evidence.Disowned && g.evidence.Certificates[0].Digest() == c.Digest()
	})
}

// compare convicts whoever is to blame for a second certificate.
func (p *party) compare(second *cert.Certificate) {
	found, err := evidence.Compare(p.result.Certificate, second)
	if err != nil || len(found) == 0 {
		p.warn("a peer has another certificate of this ceremony, from another run: " + second.Fingerprint())
	}
	for _, e := range found {
		p.accuse(e)
	}
}
