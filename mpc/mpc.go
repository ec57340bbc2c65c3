// Package mpc is one party's side of the protocol: n parties generate an RSA
// modulus N = p·q, and a proof that it has that form, while p and q exist only
// as sums of their shares.
//
// It implements Attias, Vigneri and Dimitrov, "On the Decentralized Generation
// of the RSA Moduli in Multi-Party Settings". docs/protocol.md explains the
// steps, docs/paper.md maps the paper's algorithms to these files, and
// docs/security.md says what holds when a party deviates.
package mpc

import (
	"context"
	"errors"
	"slices"
	"time"
)

// Run takes part in one generation. It returns when the modulus is found and
// proven, or with the first error: a *FaultError (which a *GuiltError or a
// *DisputeError may wrap), ErrDiverged, ErrStartOver, the network's own, or ctx's.
// Either way it has stopped its goroutines and wiped the shares of p and q.
func Run(ctx context.Context, network Network, config Config) (*Result, error) {
	p, err := newParty(ctx, network, config)
	if err != nil {
		return nil, err
	}
	defer p.close()
	result, err := p.run()
	if err != nil {
		return nil, p.explain(err)
	}
	return result, nil
}

func (p *party) run() (*Result, error) {
	p.report(StageSetup)
	control, err := p.setUp()
	if err != nil {
		return nil, err
	}
	result, err := p.generate(control)
	if s := p.suspicionIn(err); s != nil {
		return nil, control.callToAccount(s)
	}
	return result, err
}

// suspicionIn returns nil unless err calls for accounts.
func (p *party) suspicionIn(err error) *suspicion {
	s, _ := errors.AsType[*suspicion](err)
	if s != nil && s.candidate == nil {
		return &suspicion{p.winner, s.failure}
	}
	return s
}

func (p *party) generate(control *lane) (_ *Result, err error) {
	p.report(StageSearch)
	start := time.Now()
	if p.winner, err = p.search(control); err != nil {
		return nil, err
	}
	result := &Result{Modulus: p.winner.n, Seed: p.seed, Candidates: p.tried, Search: time.Since(start)}

	p.report(StageProof)
	// A lane that the search abandoned may yet have seen an OT check fail.
	if err := context.Cause(p.ctx); err != nil {
		return nil, err
	}
	if err := control.prove(p.winner, result); err != nil {
		return nil, err
	}

	if p.Threshold > 0 {
		p.report(StageKey)
		if p.keyShare, err = control.shareKey(p.winner); err != nil {
			return nil, err
		}
	}

	if err := control.compareTranscripts(); err != nil {
		return nil, err
	}
	result.Transcript, result.Costs = control.transcript, p.costs()
	result.KeyShare, p.keyShare = p.keyShare, nil
	result.VerificationKeys = p.verificationKeys
	return result, nil
}

// tryBatch is the paper's outline, P.1 to P.4, for many candidates at once.
// It returns them and the index of the first that passes the filter, or -1.
func (l *lane) tryBatch(source source) (candidates []*candidate, winner int, err error) {
	l.enter(phaseDivision)
	source.sample()
	if candidates, err = source.divide(); err != nil {
		return nil, -1, err
	}
	l.enter(phaseMultiplication)
	if err := source.multiply(candidates); err != nil {
		return candidates, -1, err
	}
	if i := slices.IndexFunc(candidates, func(c *candidate) bool { return !l.isModulus(c.n) }); i >= 0 {
		return candidates, -1, &suspicion{l.recall(source, candidates, i), "the f_i add up to a number that no shares can produce"}
	}
	l.enter(phaseFilter)
	if winner, err = l.filter(candidates, newSeal()); err != nil || winner >= 0 {
		return candidates, winner, err
	}
	return candidates, -1, l.spotCheck(source, candidates)
}
