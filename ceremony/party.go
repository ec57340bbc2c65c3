package ceremony

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/ceremony/internal/lobby"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/statement"
)

// party acts on the rules of agreement.go. All of it runs on the goroutine that
// called Run, except the attempt's search.
type party struct {
	view
	opts      Options
	key       crypto.PrivKey
	journal   *journal
	lobby     *lobby.Lobby
	transport *link.Transport
	clock     *time.Ticker

	proposal []byte            // the encoding of own.attempt, if this process proposed it
	terms    *cert.Certificate // of own.attempt, in a resharing
	roster   []peer.ID         // of own.attempt
	session  *link.Session     // of own.attempt, unless that was signed by an earlier process
	attempt  *attempt          // the last that this process started
	draft    *cert.Certificate
	offered  *cert.Certificate // by a peer, and verified
	holders  map[peer.ID]bool  // who is known to have the certificate
	rumour   *rumour
	twinned  peer.ID // who hears another process with our key

	convictions []conviction
	witnessed   []complaint // our disputes over faults that we saw for ourselves
	abandoned   []abandoned
	reviewed    bool // nothing has been added to those since review
	withdrawals []withdrawal
	falseStarts map[peer.ID]int
	inquiry     inquiry
	gathering   gathering

	sealed    []byte    // the content of our stance, as last signed
	relayed   time.Time // when own.relayed was last brought up to date
	backoff   backoff
	result    Result
	announced []byte
	reported  Progress
	phase     string

	hopeful          time.Time // when an open ceremony could last be expected to fill
	causes           string    // of absences, as last noticed
	causesNoticed    time.Time
	bootstrapNoticed bool
	complete         atomic.Bool // nobody is being looked for; discovery reads it
}

func newParty(opts Options, journal *journal) *party {
	c, now := opts.Ceremony, time.Now()
	self := opts.Host.ID()
	seat := statement.Seat{Party: self, Ticket: newNonce(), Journal: journal.Memory, Share: opts.offer()}
	return &party{
		view: view{
			self: self, hello: newHello(c, now), own: status{stance: stance{Seat: seat}}, stances: map[peer.ID]*stance{},
			listed: listedIDs(c), size: sizeOf(c), minimum: c.MinParties, resharing: newResharing(c), others: map[peer.ID]*other{},
			timeout: opts.Timeout, patience: opts.Patience, started: now, since: now, quorumSince: now,
		},
		opts: opts, key: opts.Host.Peerstore().PrivKey(self), journal: journal, gathering: gathering{changes: map[peer.ID]int{}},
		falseStarts: map[peer.ID]int{}, holders: map[peer.ID]bool{}, phase: PhaseGathering, hopeful: now,
	}
}

// silence is how long a peer may not answer before it counts as gone. In a large
// roster, thousands of pairs may queue at one relay, and the slowest of them counts.
func (v *view) silence() time.Duration {
	return min(30*time.Second*time.Duration(1+v.size/40), longestDeadline/2, v.timeout/3)
}

// tick is how often the deadlines are looked at. Nothing else waits for it.
func (v *view) tick() time.Duration {
	return max(time.Millisecond, min(250*time.Millisecond, v.timeout/20))
}

// expired reports whether the wait for a missing party is over by the next tick.
func (p *party) expired(waited time.Duration) bool {
	return !p.opts.WaitForever && waited+p.tick() >= p.timeout
}

func (p *party) run(ctx context.Context) (*Result, error) {
	p.clock = time.NewTicker(p.tick())
	defer p.clock.Stop()
	defer func() { p.attempt.stop() }()
	for _, warning := range p.opts.warnings() {
		p.warn(warning)
	}
	err := p.resume()
	for err == nil && p.own.state != stateDone {
		before := p.own.state
		if err = p.step(ctx, time.Now()); err == nil && p.own.state == before {
			err = p.await(ctx)
		}
	}
	if err != nil {
		err = p.giveUp(ctx, err)
		if failure, ok := errors.AsType[*Error](err); ok {
			failure.Findings = p.publicFindings()
		}
		return nil, err
	}
	p.stay(ctx)
	p.result.BytesSent, p.result.Findings = p.bytesSent(), p.publicFindings()
	result := p.result // a copy, which does not keep p alive
	return &result, nil
}

// step does what the news calls for in the current state.
func (p *party) step(ctx context.Context, now time.Time) error {
	switch {
	case p.offered != nil:
		return p.finish(p.offered)
	case p.own.state == stateSigned:
		return p.collect(now)
	case p.own.state == stateRunning:
		return p.watch(ctx, now)
	default:
		return p.gather(ctx, now)
	}
}

// await tells the peers and the caller where we stand, and waits for news.
func (p *party) await(ctx context.Context) error {
	p.announce()
	p.report("")
	p.complete.Store(!p.seeksAnyone())
	var events <-chan event
	var broken <-chan struct{}
	if p.own.state == stateRunning && p.attempt.halted.IsZero() {
		events, broken = p.attempt.events, p.session.Done()
	}
	select {
	case <-p.lobby.Changed():
	case <-p.clock.C:
	case <-broken:
	case e := <-events:
		p.follow(e)
	case <-ctx.Done():
	}
	for _, report := range p.lobby.Reports() {
		p.hear(report)
	}
	p.expose()
	p.noteRumour()
	return ctx.Err()
}

// seeksAnyone reports whether finding a party now would be of any use.
func (p *party) seeksAnyone() bool {
	if p.own.state == stateDone {
		return slices.ContainsFunc(p.expected(), func(id peer.ID) bool { return p.statusOf(id) == nil && !p.holders[id] })
	}
	return p.own.state == stateWaiting || len(p.dissenters(p.roster)) > 0
}

func (p *party) enter(s state) {
	p.own.state, p.own.stance.sees, p.own.stance.wait, p.own.relayed = s, nil, wait{}, nil
	p.since = time.Now()
	p.quorumSince, p.majority, p.impatient, p.gathering = p.since, p.since, p.since, gathering{}
	if s == stateWaiting {
		p.gathering.changes = map[peer.ID]int{}
	}
}

func (p *party) bytesSent() int64 { return p.lobby.BytesSent() + p.transport.BytesSent() }
