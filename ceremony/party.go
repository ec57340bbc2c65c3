package ceremony

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/ceremony/internal/lobby"
	"github.com/biprime/biprime/cert"
)

// party acts on the rules of agreement.go. All of it runs on the goroutine that
// called Run, except the attempt's search.
type party struct {
	view
	opts      Options
	journal   *journal
	lobby     *lobby.Lobby
	transport *link.Transport
	clock     *time.Ticker

	roster  []peer.ID     // of own.attempt
	session *link.Session // of own.attempt, unless that was signed by an earlier process
	attempt *attempt      // the last that this process started
	draft   *cert.Certificate
	offered *cert.Certificate // by a peer, and verified
	holders map[peer.ID]bool  // who is known to have the certificate
	rumour  *rumour
	twinned peer.ID // who hears another process with our key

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
	greeting := newHello(c, journal.Memory, now)
	greeting.offer = opts.offer()
	return &party{
		view: view{
			self: opts.Host.ID(), hello: greeting, own: status{ticket: newNonce()},
			listed: listedIDs(c), size: sizeOf(c), minimum: c.MinParties, resharing: newResharing(c), others: map[peer.ID]*other{},
			timeout: opts.Timeout, patience: opts.Patience, started: now, since: now, quorumSince: now,
		},
		opts: opts, journal: journal, holders: map[peer.ID]bool{}, phase: PhaseGathering, hopeful: now,
	}
}

// silence is how long a peer may not answer before it counts as gone.
func (v *view) silence() time.Duration { return min(30*time.Second, v.timeout/3) }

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
		return nil, p.giveUp(ctx, err)
	}
	p.stay(ctx)
	p.result.BytesSent = p.bytesSent()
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
	if p.own.state == stateRunning {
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
	p.own.state, p.own.sees = s, nil
	p.since = time.Now()
	p.quorumSince = p.since
}

func (p *party) bytesSent() int64 { return p.lobby.BytesSent() + p.transport.BytesSent() }
