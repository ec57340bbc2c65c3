package ceremony

import (
	"errors"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/mpc"
)

// A party is guilty only on its own signed words. Each party checks them as an
// outsider would, and hands them to every peer that does not list the culprit yet.

// conviction is evidence that has been verified.
type conviction struct {
	evidence *evidence.Evidence
	charge   string
	encoded  []byte // nil if a status has no room for it
}

// convict checks and keeps evidence. A culprit can pad it until it cannot be handed
// on. It then leaves nobody out, or the parties would differ on the roster.
func (p *party) convict(e *evidence.Evidence) error {
	if p.isConvicted(e.Culprit) || !slices.Contains(p.answerable(), e.Culprit) {
		return nil
	}
	verdict, err := e.Verify()
	if err != nil {
		return err
	}
	if verdict.Ceremony != p.hello.ceremony {
		return errors.New("it is of another ceremony")
	}
	g := conviction{evidence: e, charge: verdict.Charge}
	if encoded, err := e.Marshal(); err == nil && len(encoded) <= p.proofRoom() {
		g.encoded = encoded
		p.findings.convict(e.Culprit)
		if p.attempt != nil {
			p.findings.disputes = p.findings.merged(p.attempt.disputes)
		}
	}
	if i := slices.IndexFunc(p.convictions, func(g conviction) bool { return g.evidence.Culprit == e.Culprit }); i >= 0 {
		p.convictions[i] = g
		return nil
	}
	p.convictions = append(p.convictions, g)
	p.noteFinding("guilty: " + p.name(e.Culprit) + " " + textfile.Printable(g.charge))
	if p.opts.SaveEvidence != nil {
		if err := p.opts.SaveEvidence(e); err != nil {
			p.warn("cannot save the evidence: " + textfile.Printable(err.Error()))
		}
	}
	return nil
}

func (p *party) isConvicted(id peer.ID) bool { return slices.Contains(p.findings.guilty, id) }

func (p *party) proofRoom() int {
	return maxProof(p.opts.Ceremony.Bits, p.size) + chainRoom(p.opts.Ceremony)
}

// accuse takes in evidence that we have put together ourselves.
func (p *party) accuse(e *evidence.Evidence) {
	if err := p.convict(e); err != nil {
		log.Debugw("the evidence does not hold", "culprit", e.Culprit, "error", err)
	}
	if !p.isConvicted(e.Culprit) && e.Culprit != p.self && p.own.state < stateDone {
		p.dispute(e.Culprit, "contradicts its own signed words")
	}
}

// takeProof reports whether the evidence in a peer's status, if any, is sound.
// Checking is costly, so a peer gets only a few that convict nobody.
func (p *party) takeProof(o *other) bool {
	proof := o.status.proof
	if o.status.proof = nil; len(proof) == 0 || p.answerable() == nil || o.vain >= maxVain {
		return true
	}
	e, err := evidence.Parse(proof)
	if err == nil && p.isConvicted(e.Culprit) {
		return true
	}
	if err == nil {
		err = p.convict(e)
	}
	if err != nil || !p.isConvicted(e.Culprit) {
		o.vain++
	}
	return err == nil
}

// proofFor returns evidence that a peer lacks, first of all what ended our last attempt.
func (p *party) proofFor(s *status) (proof []byte) {
	for _, g := range p.convictions {
		if id := g.evidence.Culprit; g.encoded != nil && !slices.Contains(s.guilty, id) &&
			(proof == nil || p.attempt != nil && slices.Contains(p.attempt.roster, id)) {
			proof = g.encoded
		}
	}
	return proof
}

// expose convicts a member that our last attempt has seen sign two broadcasts for one round.
func (p *party) expose() {
	if a := p.attempt; a != nil && !a.exposed {
		if chunks := a.session.Equivocation(); chunks != nil {
			a.exposed = true
			p.accuse(p.broadcastEvidence(evidence.Equivocation, chunks[0].Sender, chunks, make([][]byte, len(chunks))))
		}
	}
}

func (p *party) accuseOf(guilt *mpc.GuiltError) {
	chunks, data := p.attempt.session.Signed(guilt.Lane, guilt.Party, guilt.Broadcasts)
	p.accuse(p.broadcastEvidence(evidence.Contradiction, guilt.Party, chunks, data))
}

func (p *party) broadcastEvidence(kind evidence.Kind, place int, chunks []statement.Chunk, data [][]byte) *evidence.Evidence {
	id := p.attempt.roster[place]
	e := &evidence.Evidence{Kind: kind, Culprit: id, PublicKey: p.attempt.keys[place], Attempt: p.attempt.record}
	for i, c := range chunks {
		e.Chunks = append(e.Chunks, evidence.Chunk{
			Lane: uint8(c.Lane), Sequence: c.Sequence, Index: uint8(c.Index), Count: uint8(c.Count),
			Digest: c.Digest[:], Data: data[i], Signature: c.Signature,
		})
	}
	return e
}
