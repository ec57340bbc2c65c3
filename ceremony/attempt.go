package ceremony

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/mpc"
)

// maxRestarts keeps a party that comes and goes from holding the rest for ever.
const maxRestarts = 32

// attempt is one run of the protocol, with secrets of its own.
type attempt struct {
	roster   []peer.ID
	memories []nonce // the journal of each member
	session  *link.Session
	cancel   context.CancelFunc
	events   chan event // closed when the run has returned

	progress  mpc.Progress
	outcome   *event
	activity  int64
	lastMoved time.Time
}

// event is news of a run: progress, or else its result or error.
type event struct {
	progress *mpc.Progress
	result   *mpc.Result
	err      error
}

func (p *party) mpcConfig(self, parties int) mpc.Config {
	c := p.opts.Ceremony
	run := mpc.Config{Self: self, Parties: parties, Bits: c.Bits, Protocol: mpc.Protocol(c.Protocol), Threshold: c.Threshold}
	if c.Purpose != config.PurposeModulus && c.Threshold == 0 {
		run.Threshold = parties
	}
	return run
}

// start runs the attempt that all members have proposed.
func (p *party) start(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	a := &attempt{roster: p.roster, session: p.session, cancel: cancel, events: make(chan event), lastMoved: time.Now()}
	for _, id := range a.roster {
		if id == p.self {
			a.memories = append(a.memories, p.hello.memory)
		} else {
			a.memories = append(a.memories, p.others[id].hello.memory)
		}
	}
	run := p.mpcConfig(slices.Index(a.roster, p.self), len(a.roster))
	run.Context = slices.Clone(p.own.attempt[:]) // covers the ceremony and the roster
	run.Progress = func(progress mpc.Progress) { a.events <- event{progress: &progress} }
	a.progress.Expected = mpc.ExpectedCandidates(run)

	p.attempt, p.phase, p.journal.used = a, PhaseSetup, true
	p.enter(stateRunning)
	p.announce()
	a.session.Start()
	go func() {
		defer close(a.events)
		result, err := mpc.Run(ctx, a.session, run)
		a.events <- event{result: result, err: err}
	}()
	if left := without(p.expected(), a.roster); len(left) > 0 {
		p.report("going on without " + p.names(left))
	}
}

// follow takes in an event of the running attempt.
func (p *party) follow(e event) {
	if e.progress == nil {
		p.attempt.outcome = &e
		return
	}
	p.attempt.progress, p.phase = *e.progress, string(e.progress.Stage)
	if e.progress.Stage != mpc.StageSetup {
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
		}
	}
	if a.outcome.result != nil && a.outcome.result.KeyShare != nil {
		words.Wipe(a.outcome.result.KeyShare)
	}
}

// watch is the step of a running party.
func (p *party) watch(ctx context.Context, now time.Time) error {
	a := p.attempt
	dissenters := p.dissenters(p.roster)
	_, equivocated := p.session.Equivocator()
	switch {
	case p.rumour != nil && !equivocated:
		return p.aborted()
	case equivocated, a.outcome != nil && a.outcome.err != nil, p.session.Err() != nil && a.outcome == nil:
		return p.broke(ctx)
	case len(dissenters) > 0 && p.statusOf(dissenters[0]) == nil:
		return p.restart("lost " + p.name(dissenters[0]))
	case len(dissenters) > 0:
		return p.restart(p.name(dissenters[0]) + " has left the attempt")
	case a.outcome != nil:
		return p.sign(ctx, a.outcome.result)
	}
	if activity := p.session.Activity(); activity != a.activity {
		a.activity, a.lastMoved = activity, now
	}
	if now.Sub(a.lastMoved) >= p.timeout {
		return p.stalled(p.session.Awaited())
	}
	return nil
}

// broke decides what follows from an error of the run or its session.
func (p *party) broke(ctx context.Context) error {
	p.attempt.stop()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	runErr := p.attempt.outcome.err
	var fault *mpc.FaultError
	var broken *link.PeerError
	isBroken := errors.As(p.session.Err(), &broken)
	culprit, equivocated := p.session.Equivocator()
	switch {
	case equivocated:
		return inquiry{p.equivocation(culprit)} // so that the others get the proof
	case isBroken && broken.Proven:
		return p.fault(broken.Peer, broken.Err.Error())
	case errors.As(runErr, &fault) && fault.Party != mpc.Unknown:
		return p.fault(p.roster[fault.Party], fault.Reason)
	case fault != nil:
		return unknownFault(fault.Reason)
	case errors.Is(runErr, mpc.ErrDiverged):
		return inquiry{unknownFault(mpc.ErrDiverged.Error())}
	case errors.Is(runErr, mpc.ErrStartOver):
		return p.restart(runErr.Error())
	case isBroken:
		log.Debugw("a stream failed", "peer", broken.Peer, "error", broken.Err)
		return p.restart("a stream to " + p.name(broken.Peer) + " broke")
	default:
		return fmt.Errorf("running the protocol: %w", runErr)
	}
}

// restart leaves the attempt for good, and goes back to waiting.
func (p *party) restart(why string) error {
	p.attempt.stop()
	if err := p.prepare(link.AttemptID{}, nil); err != nil {
		return err
	}
	p.own.ticket, p.own.signatures, p.draft = newNonce(), nil, nil
	p.phase, p.result = PhaseGathering, Result{Restarts: p.result.Restarts + 1}
	p.enter(stateWaiting)
	why = textfile.Printable(why)
	if p.result.Restarts > maxRestarts {
		return &Error{Kind: ErrStalled, Detail: fmt.Sprintf("%d attempts broke off; in the last, %s", p.result.Restarts, why)}
	}
	p.report("starting again: " + why)
	return nil
}
