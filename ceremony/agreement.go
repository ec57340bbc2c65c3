package ceremony

import (
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/statement"
)

// This file holds the rules by which the parties agree. They are functions of
// the statuses that a party has heard and of the time, and touch no network.
//
//	          all members propose           the modulus is found;
//	          the same attempt              share and journal are saved
//	waiting ───────────────────▶ running ───────────────────▶ signed
//	 ▲ ▲ │                          │                          │  │
//	 │ └─│──── a member is gone ────┘                          │  │ all have
//	 └───│──── a member disowns the attempt ───────────────────┘  │ signed
//	     └──── a peer brings the certificate ───────▶ done ◀──────┘
//
// There is no leader. Each party proposes the attempt that its own view implies,
// and views converge as statuses spread. An attempt's ID covers each member's
// ticket, which is drawn anew on every way back to waiting. So an attempt that
// one member has left can never be completed, or proposed again.
//
// One ceremony never has two certificates, as long as parties crash or are cut
// off but do not lie: any two rosters share a member, since each is a majority,
// and a party that has signed signs nothing else until it knows that some member
// has not signed and never will. A lie that gives it two can be proven; see disown.go.
type state uint8

const (
	stateWaiting state = iota
	stateRunning
	stateSigned
	stateDone
	stateFailed // from any state but done: the party has given up, and says why
)

// view is what one party knows.
type view struct {
	self          peer.ID
	hello         hello
	own           status
	listed        []peer.ID // sorted; nil in an open ceremony
	size, minimum int
	resharing     *resharing // nil unless the ceremony is one
	others        map[peer.ID]*other
	stances       map[peer.ID]*stance // the latest of each other party
	findings      findings
	shunned       []peer.ID
	lastClique    memo

	timeout, patience time.Duration
	started           time.Time
	since             time.Time // when own.state began
	quorumSince       time.Time // since when we could have agreed, and have not
	impatient         time.Time // since when we have been ready to go on without some
	majority          time.Time // since when enough parties have been
	firstComers       []peer.ID
	stillSince        time.Time
}

// other is what is known of another party.
type other struct {
	hello     hello
	status    status
	connected bool
	left      time.Time // when it was last present; zero if never
	objection objection
	notices   int            // about its objections
	forgery   error          // what was wrong with a certificate that it sent
	vain      int            // how many of its certificates and proofs were checked to no end
	examined  [32]byte       // the digest of its certificate, if we have no use for that
	searched  link.AttemptID // for a disowning of which its status has been searched
}

// objection is why a peer cannot take part. The zero value is none.
type objection struct {
	kind error  // ErrMismatch or ErrFault
	what string // continues a sentence that starts with the peer's name
}

// statusOf returns a party's status if it is present, and otherwise nil.
func (v *view) statusOf(id peer.ID) *status {
	if id == v.self {
		return &v.own
	}
	if o := v.others[id]; o != nil && o.connected && o.objection.kind == nil && o.status.state != stateFailed {
		return &o.status
	}
	return nil
}

// expected returns who should be there: nil in an open ceremony, until it is pinned.
func (v *view) expected() []peer.ID {
	if v.listed != nil {
		return v.listed
	}
	return v.own.pinned
}

// attendance splits the eligible parties, or everyone if none are expected.
func (v *view) attendance() (present, absent []peer.ID) {
	ids := v.eligible()
	if v.expected() == nil {
		ids = append(slices.Collect(maps.Keys(v.others)), v.self)
		slices.Sort(ids)
	}
	for _, id := range ids {
		if v.statusOf(id) != nil {
			present = append(present, id)
		} else if v.expected() != nil {
			absent = append(absent, id)
		}
	}
	return present, absent
}

// awayFor returns how long an absent party has been so.
func (v *view) awayFor(id peer.ID, now time.Time) time.Duration {
	if o := v.others[id]; o != nil && !o.left.IsZero() {
		return now.Sub(o.left)
	}
	return now.Sub(v.started)
}

// propose returns the encoding of the attempt that roster can start now, or nil.
func (v *view) propose(roster []peer.ID) []byte {
	if !slices.Contains(roster, v.self) {
		return nil
	}
	attempt := statement.Attempt{Ceremony: v.hello.ceremony}
	for _, id := range roster {
		s := v.statusOf(id)
		if s == nil || s.state != stateWaiting && len(v.stanceOf(id).sees) == 0 {
			return nil
		}
		attempt.Seats = append(attempt.Seats, v.stanceOf(id).Seat)
	}
	return attempt.Marshal()
}

// idOf returns the ID of a proposal, which is zero for none.
func idOf(proposal []byte) link.AttemptID {
	if proposal == nil {
		return link.AttemptID{}
	}
	return statement.ID(proposal)
}

// begun reports whether a member has already started what we propose. The
// proposal then stands, whoever has come since.
func (v *view) begun(roster []peer.ID) bool {
	return slices.ContainsFunc(roster, func(id peer.ID) bool {
		s := v.statusOf(id)
		return s != nil && s.state == stateRunning && s.attempt == v.own.attempt
	})
}

// dissenters returns the members that are absent, or not with our attempt. When
// there are none the attempt starts, and when there is one again it is over.
func (v *view) dissenters(roster []peer.ID) []peer.ID {
	var ids []peer.ID
	for _, id := range roster {
		if s := v.statusOf(id); s == nil || s.attempt != v.own.attempt {
			ids = append(ids, id)
		}
	}
	return ids
}

// pinnedElsewhere returns the roster that peers have settled on in an open
// ceremony, if it concerns us: one with us in it, if there is a choice. Once we
// are pinned ourselves, only a member that has gone on without us counts.
func (v *view) pinnedElsewhere() []peer.ID {
	var found []peer.ID
	for id, o := range v.others {
		roster := o.status.pinned
		if v.listed != nil || len(roster) < v.minimum || len(roster) > v.size || !slices.Contains(roster, id) {
			continue
		}
		withUs := slices.Contains(roster, v.self)
		switch {
		case v.own.pinned == nil && withUs && o.connected:
			return roster
		case !withUs && (v.own.pinned == nil || slices.Contains(v.own.pinned, id)):
			found = roster
		}
	}
	return found
}
