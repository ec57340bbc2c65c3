package ceremony

import (
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/mpc"
)

// attempt is one run of the protocol, with secrets of its own.
type attempt struct {
	id     link.AttemptID
	record []byte // what the ID is the hash of
	seats  []statement.Seat
	roster []peer.ID
	keys   []crypto.PubKey
	terms  *cert.Certificate // of a resharing

	disputes []complaint // as they were at its start
	began    time.Time
	session  *link.Session
	cancel   context.CancelFunc
	events   chan event // closed when the run has returned

	progress mpc.Progress
	pace     pace
	searched bool // it got through the setup
	outcome  *event
	waits    waits
	still    standstill
	joined   map[peer.ID]bool // who has been seen to run it
	halted   time.Time        // when the run or its session failed
	rivals   []peer.ID        // two whose accounts differ
	inquired bool             // we have shown its headers
	exposed  bool             // an equivocation in it has been dealt with
}

// event is news of a run: progress, or else its result or error.
type event struct {
	progress *mpc.Progress
	result   *mpc.Result
	err      error
}

func (p *party) mpcConfig(self, parties int) mpc.Config {
	c := p.opts.Ceremony
	run := mpc.Config{Self: self, Parties: parties, Bits: c.Bits, Protocol: mpc.Protocol(c.Protocol), Threshold: c.Threshold, Lanes: p.lanes()}
	if c.Purpose != config.PurposeModulus && c.Threshold == 0 {
		run.Threshold = parties
	}
	return run
}

// start runs the attempt that all members have proposed.
func (p *party) start(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	agreed, _ := statement.ParseAttempt(p.proposal)
	a := &attempt{
		id: p.own.attempt, record: p.proposal, seats: agreed.Seats, roster: p.roster, terms: p.terms, session: p.session,
		disputes: p.findings.disputes, began: time.Now(), cancel: cancel, events: make(chan event), still: standstill{looked: time.Now()}, joined: map[peer.ID]bool{},
	}
	for _, id := range a.roster {
		a.keys = append(a.keys, p.opts.Host.Peerstore().PubKey(id))
	}
	run := p.mpcConfig(slices.Index(a.roster, p.self), len(a.roster))
	run.Context = slices.Clone(p.own.attempt[:]) // covers the ceremony and the roster
	run.Waiting = a.waits.begin
	run.Progress = func(progress mpc.Progress) { a.events <- event{progress: &progress} }
	protocol := func() (*mpc.Result, error) { return mpc.Run(ctx, a.session, run) }
	p.attempt, p.phase, p.journal.used = a, PhaseSetup, true
	if p.resharing != nil {
		p.phase = PhaseKey
		protocol = func() (*mpc.Result, error) { return p.reshare(ctx, a, run) }
	} else {
		a.progress.Expected = mpc.ExpectedCandidates(run)
		a.pace.bytesPerLink = mpc.ExpectedWork(run).Bytes / float64(run.Parties-1)
	}
	p.enter(stateRunning)
	p.announce()
	a.session.Start()
	go func() {
		defer close(a.events)
		result, err := protocol()
		a.events <- event{result: result, err: err}
	}()
	if left := without(p.expected(), a.roster); len(left) > 0 {
		p.report("going on without " + p.names(left))
	}
}

// attemptID returns that of the attempt that we are in, or last ran.
func (p *party) attemptID() link.AttemptID {
	if p.own.state == stateWaiting && p.attempt != nil {
		return p.attempt.id
	}
	return p.own.attempt
}

// follow takes in an event of the running attempt.
func (p *party) follow(e event) {
	if e.progress == nil {
		p.attempt.outcome = &e
		return
	}
	p.attempt.progress, p.phase = *e.progress, string(e.progress.Stage)
	p.attempt.pace.observe(*e.progress, time.Now())
	if e.progress.Stage != mpc.StageSetup {
		p.attempt.searched = true
		p.pin(p.roster) // every member has got through the setup with us
	}
}

// stop ends the run of a, which may be nil, waits for it, and wipes its result.
// The session stays open, for members that still need our last broadcasts.
func (a *attempt) stop() {
	if a == nil {
		return
	}
	a.cancel()
	for e := range a.events {
		if e.progress == nil {
			a.outcome = &e
		} else if e.progress.Stage != mpc.StageSetup {
			a.searched = true
		}
	}
	if a.outcome.result != nil && a.outcome.result.KeyShare != nil {
		words.Wipe(a.outcome.result.KeyShare)
	}
}
