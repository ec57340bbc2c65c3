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

// announce gives the lobby our status, if it has changed.
func (p *party) announce() {
	if p.own.state < stateDone {
		p.own.disowned = p.disowned()
	}
	if encoded := p.own.marshal(); !bytes.Equal(encoded, p.announced) {
		p.announced = encoded
		p.lobby.Announce(encoded, p.deliveries())
	}
}

// deliveries returns the statuses for those who need the whole certificate,
// because they do not have the draft that our signatures complete.
func (p *party) deliveries() map[peer.ID][]byte {
	var delivery []byte
	deliveries := map[peer.ID][]byte{}
	for _, id := range p.needy() {
		if delivery == nil {
			full := p.own
			full.holders = slices.Sorted(maps.Keys(p.holders))
			full.certificate, _ = p.result.Certificate.Marshal() // it has been verified
			delivery = full.marshal()
		}
		deliveries[id] = delivery
	}
	return deliveries
}

func (p *party) needy() []peer.ID {
	if p.own.state != stateDone {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(p.expected()), func(id peer.ID) bool {
		s := p.statusOf(id)
		return s == nil || s.state == stateDone || s.state == stateSigned && s.attempt == p.own.attempt
	})
}

// hear takes a report into the view.
func (p *party) hear(report lobby.Report) {
	id := report.Peer
	if report.Forgotten {
		delete(p.others, id)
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
	if o.objection.kind == nil && report.Status != nil {
		o.left = report.Heard
	}
	p.others[id] = o
	if o.objection.kind == nil {
		p.takeNote(id, o)
	}
	if o.objection.kind != nil && o.objection != last.objection && o.notices < maxNotices {
		o.notices++
		notice := p.name(id) + " " + o.objection.what
		if p.expected() == nil && errors.Is(o.objection.kind, ErrMismatch) {
			notice += "; it is not counted until the two agree"
		}
		p.report(notice)
	}
	if p.own.state == stateDone {
		p.announced = nil // who needs the certificate may have changed
	}
}

// understand parses a report. A peer that differs from us, or cannot be
// understood, gets an objection and an empty status.
func (v *view) understand(report lobby.Report) *other {
	o := &other{connected: report.Connected}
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

// takeNote keeps what must not be lost when the peer's next status replaces this one.
func (p *party) takeNote(id peer.ID, o *other) {
	s := &o.status
	if s.state == stateDone && slices.Contains(p.expected(), id) {
		p.holders[id] = true
	} else if o.connected {
		delete(p.holders, id)
	}
	if s.state == stateFailed && p.rumour == nil && p.dependsOn(id) {
		p.rumour = newRumour(id, s)
	}
	if len(s.certificate) > 0 && p.own.state < stateDone && p.offered == nil {
		if o.forgery == nil { // checking is costly, and holds up everything else
			o.forgery = p.consider(s)
		}
		if o.forgery != nil {
			o.objection = objection{ErrFault, "sent a false certificate: " + brief(textfile.Printable(o.forgery.Error()))}
		}
	}
	s.certificate = nil
}

// dependsOn reports whether id's giving up ends the ceremony for us.
func (p *party) dependsOn(id peer.ID) bool {
	if p.own.state != stateWaiting {
		return slices.Contains(p.roster, id)
	}
	return slices.Contains(p.expected(), id) || p.attempt != nil && slices.Contains(p.attempt.roster, id)
}

// consider checks a certificate that a peer has brought. Anyone can make one for
// an open ceremony, so there we take only one that we have signed.
func (p *party) consider(s *status) error {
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
