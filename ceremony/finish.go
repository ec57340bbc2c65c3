package ceremony

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
)

// returnGrace is how long a finished party waits for a signer that dropped
// before it had the certificate.
const returnGrace = 10 * time.Second

// finish saves a verified certificate, and only then says that we have it.
func (p *party) finish(c *cert.Certificate) error {
	p.attempt.stop()
	if p.draft == nil || p.draft.Digest() != c.Digest() {
		if err := p.forgetDraft(p.releaseIn(c)); err != nil {
			return err
		}
		p.result, p.own.attempt = Result{Restarts: p.result.Restarts}, [32]byte{}
	}
	p.draft, p.roster = c, signers(c)
	p.own.signatures = p.signatures(true)
	if p.opts.SaveCertificate != nil {
		if err := p.opts.SaveCertificate(c); err != nil {
			return unshared{fmt.Errorf("saving the certificate: %w", err)}
		}
	}
	p.result.Certificate, p.result.TookPart = c, slices.Contains(p.roster, p.self)
	p.pin(p.roster)
	p.own.disowned, p.own.left.headers, p.own.digest, p.phase = nil, nil, c.Digest(), PhaseDone
	p.enter(stateDone)
	for id := range p.others {
		if p.isHolder(id) {
			p.holders[id] = true
		}
	}
	p.announce()
	p.report("")
	return nil
}

// stay serves the certificate for as long as someone may still come for it. The
// journal lasts as long, and outlasts a stay that is cut short while a signer may
// lack the certificate: ours may be the only copy of the last signature.
func (p *party) stay(ctx context.Context) {
	for time.Since(p.since) < p.stayFor() {
		if p.await(ctx) != nil {
			break
		}
	}
	untold := slices.ContainsFunc(p.roster, func(id peer.ID) bool { return id != p.self && !p.holders[id] })
	if ctx.Err() == nil || !untold || !p.result.TookPart {
		p.journal.remove()
	}
}

// stayFor returns how long after the end we owe the certificate to anyone.
func (p *party) stayFor() time.Duration {
	var longest time.Duration
	for _, id := range p.expected() {
		if id == p.self || p.holders[id] {
			continue
		}
		longest = max(longest, p.opts.Linger)
		if p.statusOf(id) != nil {
			longest = max(longest, p.silence())
		} else if p.others[id] != nil && slices.Contains(p.roster, id) {
			longest = max(longest, min(returnGrace, p.silence()))
		}
	}
	return longest
}
