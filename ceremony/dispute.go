package ceremony

import (
	"bytes"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/internal/textfile"
)

// answerable returns whom a finding can be about. Before an open ceremony has a
// roster, that is nobody: anyone can make up parties to be in dispute with.
func (p *party) answerable() []peer.ID {
	if p.expected() == nil && p.attempt != nil {
		return p.attempt.roster
	}
	return p.expected()
}

// dispute signs one with a member of our last attempt.
func (p *party) dispute(against peer.ID, about string) complaint {
	c := p.complain(kindDispute, p.attemptID(), against, about)
	p.takeDisputes([]complaint{c})
	return c
}

// takeDisputes merges disputes into the findings, and reports whether those that
// made a difference were sound.
func (p *party) takeDisputes(disputes []complaint) bool {
	parties := p.answerable()
	disputes = slices.DeleteFunc(slices.Clone(disputes), func(d complaint) bool {
		return d.kind != kindDispute || d.by == d.against || !d.within(parties)
	})
	if len(disputes) == 0 {
		return true
	}
	merged := p.findings.merged(disputes)
	if a := p.attempt; a != nil { // so that an outsider's late dispute cannot hide one among members
		within := slices.DeleteFunc(disputes, func(d complaint) bool { return !d.within(a.roster) })
		merged = (&findings{p.findings.guilty, merged}).merged(append(within, a.disputes...))
	}
	var fresh []complaint
	for _, d := range merged {
		if !slices.ContainsFunc(p.findings.disputes, d.equals) {
			if !d.verifies(p.hello.ceremony) {
				return false
			}
			fresh = append(fresh, d)
		}
	}
	p.findings.disputes = merged
	for _, d := range fresh {
		p.noteFinding("dispute: " + p.quoteDispute(d))
	}
	return true
}

func (c complaint) equals(d complaint) bool {
	return c.kind == d.kind && c.attempt == d.attempt && c.by == d.by && c.against == d.against && c.about == d.about &&
		bytes.Equal(c.seal.key, d.seal.key) && bytes.Equal(c.seal.signature, d.seal.signature)
}

func (p *party) quoteDispute(d complaint) string {
	if d.by == p.self {
		return "this node says that " + p.quote(d)
	}
	return p.quote(d)
}

// noteFinding starts afresh on what was put down to others, for want of a finding.
func (p *party) noteFinding(notice string) {
	p.pin(p.answerable())
	p.shunned, p.gathering.proposal.by = nil, nil
	p.report(notice)
}

// verdict returns an error once the findings leave too few to go on. It names as the
// cause only the guilty, and a party whose own message showed us its fault.
func (p *party) verdict() error {
	if len(p.eligible()) == len(p.expected()) || p.couldGoOn(p.eligible()) {
		return nil
	}
	err := &Error{Kind: ErrDisputed}
	var lines []string
	name := func(id peer.ID, what string) {
		if !slices.ContainsFunc(err.Peers, func(named Peer) bool { return named.ID == id }) {
			err.Kind, err.Peers = ErrFault, append(err.Peers, p.peers([]peer.ID{id})...)
			lines = append(lines, p.name(id)+" "+textfile.Printable(what))
		}
	}
	for _, g := range p.convictions {
		name(g.evidence.Culprit, g.charge)
	}
	for _, c := range p.witnessed {
		name(c.against, c.about)
	}
	for _, d := range p.findings.disputes {
		if !slices.ContainsFunc(p.witnessed, d.equals) {
			lines = append(lines, p.quoteDispute(d))
		}
	}
	err.Detail = summary(lines)
	return err
}

// publicFindings returns what Error and Result carry.
func (p *party) publicFindings() (f Findings) {
	for _, g := range p.convictions {
		f.Evidence = append(f.Evidence, g.evidence)
	}
	for _, d := range p.findings.disputes {
		ends := p.peers([]peer.ID{d.by, d.against})
		f.Disputes = append(f.Disputes, Dispute{Accuser: ends[0], Accused: ends[1], About: textfile.Printable(d.about)})
	}
	return f
}

// clip cuts text to a size that a status has room for.
func clip(text string, size int) string {
	return strings.ToValidUTF8(text[:min(len(text), size)], "")
}
