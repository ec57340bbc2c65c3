package ceremony

import (
	"bytes"
	"errors"
	"maps"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/lobby"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/textfile"
)

// maxNotices keeps a peer that changes its story from filling the screen and the log.
const maxNotices = 4

// maxVain is how many of a peer's certificates and proofs we check to no end. Checking
// is costly, and holds up everything else.
const maxVain = 4

// announce gives the lobby our status, if it has changed.
func (p *party) announce() {
	if p.own.state != stateDone {
		p.own.disowned = p.disownings()
	}
	p.own.guilty, p.own.disputes = p.findings.guilty, p.findings.disputes
	p.sealStance()
	if encoded := p.own.marshal(); !bytes.Equal(encoded, p.announced) {
		p.announced = encoded
		p.lobby.Announce(encoded, p.deliveries())
	}
}

// deliveries returns the statuses for those who lack evidence, or need the whole
// certificate because they do not have the draft that our signatures complete.
func (p *party) deliveries() map[peer.ID][]byte {
	type parcel struct {
		proof       *byte
		certificate bool
	}
	packed, deliveries := map[parcel][]byte{}, map[peer.ID][]byte{}
	for _, id := range p.expected() {
		s := p.statusOf(id)
		if s == nil || id == p.self {
			continue
		}
		full, wanted := p.own, parcel{certificate: p.needsCertificate(s)}
		if full.proof = p.proofFor(s); full.proof != nil {
			wanted.proof = &full.proof[0]
		}
		if wanted == (parcel{}) {
			continue
		}
		if packed[wanted] == nil {
			if wanted.certificate {
				full.holders = slices.Sorted(maps.Keys(p.holders))
				full.certificate, _ = p.result.Certificate.Marshal() // it has been verified
			}
			packed[wanted] = full.marshal()
		}
		deliveries[id] = packed[wanted]
	}
	return deliveries
}

func (p *party) needsCertificate(s *status) bool {
	has := s.state == stateDone && s.digest == p.own.digest
	return p.own.state == stateDone && !has && (s.state != stateSigned || s.attempt != p.own.attempt)
}

// hear takes a report into the view.
func (p *party) hear(report lobby.Report) {
	id := report.Peer
	if report.Forgotten {
		delete(p.others, id)
		delete(p.stances, id)
		delete(p.gathering.changes, id)
		return
	}
	if report.Trouble == lobby.TroubleDuplicate && (p.expected() == nil || slices.Contains(p.expected(), id)) {
		p.twinned = id
	}
	last := p.others[id]
	if last == nil {
		last = new(other)
	}
	o := p.understand(report)
	o.left, o.notices, o.forgery = last.left, last.notices, last.forgery
	o.vain, o.examined = last.vain, last.examined
	wasPresent := p.statusOf(id) != nil
	if o.objection.kind == nil && report.Status != nil && !p.takeSigned(id, o, last) {
		o.objection, o.status = objection{ErrFault, "sent a status with a false signature or proof"}, status{}
	}
	p.others[id] = o
	if o.objection.kind == nil && report.Status != nil {
		o.left = report.Heard
		p.takeNote(id, o)
	}
	if wasPresent && p.statusOf(id) == nil {
		p.gathering.noteChange(id, p.dropWeight())
	}
	if o.objection.kind != nil && o.objection != last.objection && o.notices < maxNotices {
		o.notices++
		notice := p.name(id) + " " + o.objection.what
		if p.expected() == nil && errors.Is(o.objection.kind, ErrMismatch) {
			notice += "; it is not counted until the two agree"
		}
		p.report(notice)
	}
	if p.own.state == stateDone || len(p.convictions) > 0 {
		p.announced = nil // who needs the certificate or evidence may have changed
	}
}

// understand parses a report. A peer that differs from us, or cannot be
// understood, gets an objection and an empty status.
func (v *view) understand(report lobby.Report) *other {
	o := &other{connected: report.Connected && report.Status != nil}
	wellFormed := report.Trouble != lobby.TroubleMalformed
	if report.Trouble == lobby.TroubleUnlisted {
		o.objection = objection{ErrMismatch, "does not list this node"}
		return o
	}
	if report.Status != nil {
		theirs, ok := parseHello(report.Hello)
		if difference := v.hello.difference(theirs); ok && difference != "" {
			o.objection = objection{ErrMismatch, difference}
			return o
		}
		status, parsed := parseStatus(report.Status)
		if wellFormed = wellFormed && ok && parsed; wellFormed {
			o.hello, o.status = theirs, status
		}
	}
	if !wellFormed {
		o.objection = objection{ErrFault, "sent an oversized or malformed status"}
	}
	return o
}

// takeSigned takes in what a status has under signatures, and reports whether that is sound.
func (p *party) takeSigned(id peer.ID, o, last *other) bool {
	return p.takeStances(id, &o.status) && p.takeProof(o) && p.takeDisputes(o.status.disputes) && p.takeDeparture(o, last)
}

// takeNote keeps what must not be lost when the peer's next status replaces this one.
func (p *party) takeNote(id peer.ID, o *other) {
	s := &o.status
	wanted := p.own.state < stateDone && p.offered == nil || p.own.state == stateDone && s.digest != p.own.digest
	if len(s.certificate) > 0 && wanted {
		if o.forgery == nil && o.vain < maxVain && (o.vain == 0 || s.digest != o.examined) {
			o.forgery = p.consider(o)
		}
		if o.forgery != nil {
			o.objection = objection{ErrFault, "sent a false certificate: " + clip(textfile.Printable(o.forgery.Error()), maxReason)}
		}
	}
	s.certificate = nil
	if p.isHolder(id) {
		p.holders[id] = true
	} else if o.connected {
		delete(p.holders, id)
	}
}

// isHolder reports whether a party has our certificate, or has another and knows who is to blame.
func (p *party) isHolder(id peer.ID) bool {
	o := p.others[id]
	return o.status.state == stateDone && slices.Contains(p.expected(), id) &&
		(o.status.digest == p.own.digest || len(o.status.guilty) > 0 && o.examined == o.status.digest)
}

// consider checks a certificate that a peer has brought. Anyone can make one for
// an open ceremony, so there we take only one that we have signed.
func (p *party) consider(o *other) error {
	s := &o.status
	c, err := cert.Parse(s.certificate)
	if err != nil {
		return err
	}
	if p.listed == nil && !slices.Contains(signers(c), p.self) {
		return nil
	}
	if err := p.verify(c); err != nil {
		return err
	}
	if p.own.state == stateDone {
		p.compare(c)
	}
	if p.own.state == stateDone || p.isVoid(c) {
		o.examined, o.vain = s.digest, o.vain+1
		return nil
	}
	p.offered = c
	for _, id := range s.holders {
		if id != p.self && (slices.Contains(p.listed, id) || slices.Contains(signers(c), id)) {
			p.holders[id] = true
		}
	}
	return nil
}

func (p *party) verify(c *cert.Certificate) error {
	if err := p.opts.Ceremony.CheckCertificate(c); err != nil {
		return err
	}
	return c.Verify()
}

func signers(c *cert.Certificate) []peer.ID {
	var ids []peer.ID
	for _, party := range c.Signers() {
		ids = append(ids, party.ID)
	}
	return ids
}
