package ceremony

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/hashing"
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
// has not signed and never will.
type state uint8

const (
	stateWaiting state = iota
	stateRunning
	stateSigned
	stateDone
	stateFailed // from any state but done: the party has given up, and says why
)

// stillness is how long the first comers of an open ceremony must stay the same
// before they are proposed, so that discovery can catch up.
const stillness = time.Second

// view is what one party knows.
type view struct {
	self          peer.ID
	hello         hello
	own           status
	listed        []peer.ID // sorted; nil in an open ceremony
	size, minimum int
	resharing     *resharing // nil unless the ceremony is one
	others        map[peer.ID]*other

	timeout, patience time.Duration
	started           time.Time
	since             time.Time // when own.state began
	quorumSince       time.Time // since when we could have agreed, and have not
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
	notices   int   // about its objections
	forgery   error // what was wrong with a certificate that it sent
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

// attendance splits the expected parties, or everyone if none are.
func (v *view) attendance() (present, absent []peer.ID) {
	ids := v.expected()
	if ids == nil {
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

// sees returns the places of the present parties once we are ready to go on
// without the rest, and nil before. Until then it is not announced, which spares
// n parties from telling each other of each of n arrivals.
func (v *view) sees(now time.Time) []byte {
	present, absent := v.attendance()
	if len(v.expected()) <= v.minimum || len(absent) == 0 && now.Sub(v.since) < v.patience {
		return nil
	}
	if slices.ContainsFunc(absent, func(id peer.ID) bool { return v.awayFor(id, now) < v.patience }) {
		return nil
	}
	places := make([]byte, len(present))
	for i, id := range present {
		place, _ := slices.BinarySearch(v.expected(), id)
		places[i] = byte(place)
	}
	return places
}

// chooseRoster returns the roster that this party would start with now, or nil.
// Parties that are busy count, as they are about to see what we have seen.
func (v *view) chooseRoster(now time.Time) []peer.ID {
	present, absent := v.attendance()
	if v.expected() == nil {
		return v.chooseFirstComers(present, now)
	}
	sees := map[int][]byte{}
	for place, id := range v.expected() {
		if s := v.statusOf(id); s != nil && len(s.sees) > 0 {
			sees[place] = s.sees
		}
	}
	if len(sees) < len(present) { // someone still hopes for everyone
		if len(absent) > 0 {
			return nil
		}
		return present
	}
	var roster []peer.ID
	for _, place := range largestClique(sees, v.minimum) {
		roster = append(roster, v.expected()[place])
	}
	return roster
}

func (v *view) sortByArrival(present []peer.ID) {
	arrival := func(id peer.ID) uint64 {
		if id == v.self {
			return v.hello.arrival
		}
		return v.others[id].hello.arrival
	}
	slices.SortStableFunc(present, func(a, b peer.ID) int { return cmp.Compare(arrival(a), arrival(b)) })
}

func (v *view) chooseFirstComers(present []peer.ID, now time.Time) []peer.ID {
	v.sortByArrival(present)
	first := present[:min(len(present), v.size)]
	slices.Sort(first)
	if !slices.Equal(first, v.firstComers) {
		v.firstComers, v.stillSince = first, now
	}
	enough := len(first) == v.size || len(first) >= v.minimum && now.Sub(v.since) >= v.patience
	if !enough || now.Sub(v.stillSince) < stillness {
		return nil
	}
	return first
}

// propose returns the ID of the attempt that roster can start now, or zero.
func (v *view) propose(roster []peer.ID) link.AttemptID {
	if !slices.Contains(roster, v.self) {
		return link.AttemptID{}
	}
	fields := [][]byte{v.hello.ceremony[:]}
	for _, id := range roster {
		s := v.statusOf(id)
		if s == nil || s.state != stateWaiting {
			return link.AttemptID{}
		}
		fields = append(fields, []byte(id), s.ticket[:])
	}
	return hashing.Sum("biprime/1/attempt", fields...)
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

// disowned returns the attempts that peers have signed and we are not with. We
// cannot come back to an attempt, and would be with it still had we signed it,
// unless we knew it to be void.
func (v *view) disowned() []link.AttemptID {
	var attempts []link.AttemptID
	for _, id := range v.expected() {
		s := v.statusOf(id)
		if s != nil && s.state == stateSigned && s.attempt != v.own.attempt && !slices.Contains(attempts, s.attempt) {
			attempts = append(attempts, s.attempt)
		}
	}
	return attempts
}

// disowner returns a member whose word makes the attempt that we signed void.
// It must still have the journal that it had then, named in memories: one that
// has lost it cannot know that it did not sign.
func (v *view) disowner(roster []peer.ID, memories []nonce) (peer.ID, bool) {
	for i, id := range roster {
		o := v.others[id]
		if o != nil && o.hello.memory == memories[i] && slices.Contains(o.status.disowned, v.own.attempt) {
			return id, true
		}
	}
	return "", false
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
