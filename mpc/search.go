package mpc

import (
	"context"
	"fmt"
	"sync"
	"time"
)

// patience is how many times the expected number of candidates a search
// tries. Honest parties need more with probability e^−28 < 2^−40.
const patience = 28

// outcome is what a batch leaves behind.
type outcome struct {
	tried      int
	winner     *candidate // or nil
	suspicion  *suspicion // or nil
	transcript []byte
	took       time.Duration
}

// search tries batches until a candidate passes the filter. Batch b runs on
// lane 1 + b mod inUse. Outcomes count in the order of the batches, not
// of their arrival, so all parties pick the same winner, or suspect.
func (p *party) search(control *lane) (*candidate, error) {
	control.enter(phaseNone)
	ctx, stop := context.WithCancel(p.ctx)
	lanes := p.inUse
	picks := newPicks(lanes)
	defer picks.wipe()
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	defer func() { control.position = position{epoch: winnerEpoch} }()

	starts, outcomes := make([]chan struct{}, lanes), make([]chan outcome, lanes)
	for i := range lanes {
		l, err := control.fork(ctx, 1+i)
		if err != nil {
			return nil, err
		}
		starts[i], outcomes[i] = make(chan struct{}, 1), make(chan outcome)
		workers.Go(func() { l.work(i, starts[i], picks, outcomes[i]) })
	}
	var lastStart time.Time
	var latest time.Duration
	for batch, started, budget := 0, 0, patience*p.expected(); budget > 0; {
		var due <-chan time.Time
		if pace := control.paceAfter(latest); started < batch+pace.atOnce {
			wait := pace.wait(started-batch, time.Since(lastStart))
			if wait <= 0 {
				starts[started%lanes] <- struct{}{}
				started, lastStart = started+1, time.Now()
				continue
			}
			due = time.After(wait)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-due:
		case o := <-outcomes[batch%lanes]:
			batch, latest = batch+1, o.took
			control.record(o.transcript)
			p.tried += o.tried
			if o.winner != nil {
				return o.winner, nil
			}
			if o.suspicion != nil {
				return nil, o.suspicion
			}
			// Honest batches are all but full. Empty ones must not be free.
			budget -= max(o.tried, p.batchSize/2)
			p.report(StageSearch)
		}
	}
	return nil, blame(Unknown, fmt.Sprintf("no biprime turned up in %d times the expected work", patience))
}

// work tries this lane's batches, each when it is told to start, until one has
// a winner or a suspect, or the search stops.
func (l *lane) work(firstBatch int, start <-chan struct{}, picks picks, outcomes chan<- outcome) {
	source := l.newSource()
	defer source.wipe()
	for l.batch = firstBatch; ; l.batch += l.inUse {
		select {
		case <-start:
		case <-l.ctx.Done():
			return
		}
		l.position = position{epoch: uint32(1 + l.batch)}
		if l.batch >= spotDelay {
			l.spots.due = picks.dueIn(l.batch)
		}
		o, err := l.outcomeOfBatch(source)
		if err != nil {
			l.fail(err)
			return
		}
		if o.winner == nil && o.suspicion == nil {
			picks.dueIn(l.batch + spotDelay) <- l.spots.picked
			l.spots.picked = nil
		}
		select {
		case outcomes <- o:
			if o.winner != nil || o.suspicion != nil {
				return
			}
		case <-l.ctx.Done():
			if o.winner.wipe(); o.suspicion != nil {
				o.suspicion.candidate.wipe()
			}
			return
		}
	}
}

func (l *lane) outcomeOfBatch(source source) (outcome, error) {
	start := time.Now()
	candidates, winner, err := l.tryBatch(source)
	l.enter(phaseNone)
	transcript := l.transcript
	o := outcome{tried: len(candidates), transcript: transcript[:], took: time.Since(start)}
	if winner >= 0 {
		o.winner = l.recall(source, candidates, winner)
	}
	for _, c := range candidates {
		c.wipe()
	}
	source.forget()
	if o.suspicion = l.suspicionIn(err); o.suspicion != nil {
		err = nil // it counts in the order of the batches, as a winner does
	}
	return o, err
}
