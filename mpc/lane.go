package mpc

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/biprime/biprime/internal/hashing"
)

// lane is one conversation with all other parties. Its code is straight-line:
// each step knows which messages come next, and how long they may be.
type lane struct {
	*party
	ctx   context.Context
	index int
	batch int
	links []*link // one for each other party
	// transcript chains all broadcasts so far. Every message carries it.
	transcript [hashing.Size]byte
	heard      [][]byte // the last round's messages
	position   position
	// otSlot is the lane's own, so that no other lane can hold it up.
	otSlot  chan struct{}
	spots   spots
	writing atomic.Int32 // how many writes to its streams are under way
	meter
}

func (p *party) openLane(ctx context.Context, index int) (*lane, error) {
	l := &lane{party: p, ctx: ctx, index: index, otSlot: make(chan struct{}, 1)}
	if index > 0 { // after the setup, in the order of the lanes
		l.position = position{exchange: setupExchanges + uint32(index)}
	}
	l.transcript = hashing.Sum("biprime/1/lane", p.session[:], hashing.Int(index))
	for peer := range p.Parties {
		if peer == p.Self {
			continue
		}
		done := l.waitFor(peer, 0)
		stream, err := p.network.Stream(ctx, index, peer)
		done()
		if err != nil {
			return nil, err
		}
		link := &link{peer: peer}
		link.stream = watchedStream{stream, l, link}
		l.links = append(l.links, link)
	}
	p.lanes = append(p.lanes, l)
	return l, nil
}

// fork opens another lane that extends the same base OTs.
func (l *lane) fork(ctx context.Context, index int) (*lane, error) {
	forked, err := l.openLane(ctx, index)
	if err != nil {
		return nil, err
	}
	forked.record(l.transcript[:]) // so its first message confirms the set-up's last round
	for i, link := range l.links {
		if link.sender != nil {
			forked.links[i].sender = link.sender.Fork()
		}
		if link.receiver != nil {
			forked.links[i].receiver = link.receiver.Fork()
			if gauge, ok := l.network.(Gauge); ok {
				forked.links[i].receiver.SaveTraffic(func() bool { return gauge.Slow(link.peer) })
			}
		}
	}
	return forked, nil
}

// record adds one step to the transcript.
func (l *lane) record(messages ...[]byte) {
	l.transcript = hashing.Sum("biprime/1/transcript", append([][]byte{l.transcript[:]}, messages...)...)
}

// eachLink runs every step for every peer, all at once, since a write may wait
// for the peer's read.
func (l *lane) eachLink(steps ...func(*link) error) error {
	l.position.exchange++
	var group sync.WaitGroup
	var once sync.Once
	var first error
	for _, link := range l.links {
		for _, step := range steps {
			group.Go(func() {
				if err := step(link); err != nil {
					once.Do(func() { first = err })
					l.fail(err)
				}
			})
		}
	}
	group.Wait()
	return first
}

// fail ends the whole run, unless err only tells that the lane was stopped.
func (l *lane) fail(err error) {
	if l.ctx.Err() == nil || isFault(err) {
		l.abort(err)
	}
}
