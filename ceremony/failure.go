package ceremony

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
)

const (
	rumourDelay  = time.Second
	meetingLimit = 2 * time.Second // for parties that have yet to learn of a mismatch
)

// rumour is another party's word that it has given up.
type rumour struct {
	from   peer.ID
	reason string
	heard  time.Time
}

// noteRumour looks for a party whose giving up leaves too few to go on.
func (p *party) noteRumour() {
	if p.rumour != nil {
		return
	}
	var failed []peer.ID
	for id, o := range p.others {
		if o.status.state == stateFailed && !p.findings.excludes(id) {
			failed = append(failed, id)
		}
	}
	slices.Sort(failed)
	if i := slices.IndexFunc(failed, p.dependsOn); i >= 0 && !p.couldGoOn(without(p.eligible(), failed)) {
		p.rumour = &rumour{from: failed[i], reason: p.others[failed[i]].status.reason, heard: time.Now()}
	}
}

func (p *party) dependsOn(id peer.ID) bool {
	if p.own.state != stateWaiting {
		return slices.Contains(p.roster, id)
	}
	return slices.Contains(p.answerable(), id)
}

// unshared wraps a failure of our own that need not stop the others.
type unshared struct{ error }

// stalled names the two ends of the earliest wait, if there was one.
func (p *party) stalled(ends []peer.ID) error {
	detail := fmt.Sprintf("nothing moved for %s", p.timeout)
	if ends != nil && ends[0] == p.self {
		detail += "; this node was waiting for " + p.name(ends[1])
	} else if ends != nil {
		detail += fmt.Sprintf("; %s says that it was waiting for %s", p.name(ends[0]), p.name(ends[1]))
	}
	return &Error{Kind: ErrStalled, Detail: detail}
}

// aborted prefers what we have checked to what another party says.
func (p *party) aborted() error {
	if err := p.verdict(); err != nil {
		return err
	}
	r := p.rumour
	return &Error{Kind: ErrAborted, Peers: p.peers([]peer.ID{r.from}), Detail: fmt.Sprintf("%s says %q", p.name(r.from), r.reason)}
}

// giveUp tells the others of a failure if it ends the ceremony for them too, and
// returns the error for the caller. A party that merely leaves is missing, and
// may come back.
func (p *party) giveUp(ctx context.Context, err error) error {
	p.attempt.stop()
	var quiet unshared
	switch {
	case errors.As(err, &quiet):
		p.announce() // with all the signatures
		return quiet.error
	case ctx.Err() != nil && errors.Is(err, ctx.Err()),
		errors.Is(err, ErrMissing), errors.Is(err, ErrFull), errors.Is(err, ErrDuplicate), errors.Is(err, ErrAborted):
		return err
	}
	p.fail(err)
	p.announce()
	if errors.Is(err, ErrMismatch) {
		p.awaitUntil(ctx, meetingLimit, func() bool {
			return !slices.ContainsFunc(p.expected(), func(id peer.ID) bool { return id != p.self && p.others[id] == nil })
		})
	}
	return err
}

// fail makes our status say that we have given up, and why.
func (p *party) fail(err error) {
	if p.own.state == stateRunning {
		p.own.left = departure{attempt: p.own.attempt, cause: p.complain(kindDoubt, p.own.attempt, p.self, "has given up")}
		p.own.attempt, p.own.stance.Ticket = link.AttemptID{}, newNonce()
	}
	p.enter(stateFailed)
	reason := "it has a problem of its own, such as a file that it cannot write"
	if failure := new(Error); errors.As(err, &failure) { // others may hold our paths
		reason = failure.Error()
	}
	p.own.reason = clip(reason, maxReason)
}

func (p *party) awaitUntil(ctx context.Context, limit time.Duration, done func() bool) {
	for start := time.Now(); !done() && time.Since(start) < limit; {
		if p.await(ctx) != nil {
			return
		}
	}
}
