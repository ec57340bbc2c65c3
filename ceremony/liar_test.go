package ceremony

import (
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/internal/statement"
)

// A Liar rewrites the statuses that its party sends. It is here, and exported to
// the other tests, because it needs their encoding.
type Liar struct {
	mu      sync.Mutex
	p       *party // only to sign with
	victim  peer.ID
	serial  uint64
	tickets map[peer.ID]nonce
	draft   link.AttemptID // the first that its party signed
	since   time.Time
	// Overhear returns what one party last told another.
	Overhear func(from, to peer.ID) []byte
}

// NewLiar returns one for the party with key, which picks on victim where it has a choice.
func NewLiar(key crypto.PrivKey, c config.Ceremony, victim peer.ID) *Liar {
	c = c.Normalized()
	v := view{self: orPanic(peer.IDFromPrivateKey(key)), hello: newHello(c, time.Now()), listed: listedIDs(c)}
	return &Liar{p: &party{view: v, key: key}, victim: victim, tickets: map[peer.ID]nonce{}}
}

// Tell returns a status for one peer, with the named lie in it.
func (l *Liar) Tell(lie string, to peer.ID, encoded []byte) []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	s, _ := parseStatus(encoded)
	if (s.state == stateSigned || s.state == stateDone) && l.since.IsZero() {
		l.draft, l.since = s.attempt, time.Now()
	}
	statusLies[lie](l, to, &s)
	return s.marshal()
}

func (l *Liar) reseal(s *stance) {
	l.serial = max(l.serial+1, s.serial)
	s.serial = l.serial
	s.seal = l.p.seal(s.message(l.p.hello.ceremony))
}

// restate keeps the serial, so that the peer sees no change of mind.
func (l *Liar) restate(s *stance) { s.seal = l.p.seal(s.message(l.p.hello.ceremony)) }

// echo makes s propose whatever the peer does.
func (l *Liar) echo(to peer.ID, s *status) {
	if theirs, ok := parseStatus(l.Overhear(to, l.p.self)); ok && s.state == stateWaiting {
		s.attempt = theirs.attempt
	}
}

func (l *Liar) ticketFor(id peer.ID) nonce {
	if l.tickets[id] == (nonce{}) {
		l.tickets[id] = newNonce()
	}
	return l.tickets[id]
}

func (l *Liar) disown(s *status) {
	d := statement.Disowning{Attempt: l.draft, Ticket: l.ticketFor("")}
	d.Signature = l.p.signature(d.Message(s.stance.Journal))
	*s = status{stance: s.stance, disowned: []statement.Disowning{d}}
	s.stance.Ticket = d.Ticket
	s.stance.serial++
	l.restate(&s.stance)
}

var statusLies = map[string]func(l *Liar, to peer.ID, s *status){
	"accuses falsely": func(l *Liar, _ peer.ID, s *status) {
		if s.state == stateRunning || l.draft != (link.AttemptID{}) {
			l.draft = link.AttemptID{1}
			s.disputes = []complaint{l.p.complain(kindDispute, l.draft, l.victim, "cheats\x1b[2J")}
		}
	},
	// Each peer is shown a dispute with another, and later ones that sort earlier.
	"accuses everyone": func(l *Liar, to peer.ID, s *status) {
		ids := l.p.listed
		l.serial++
		against := ids[(slices.Index(ids, to)+len(ids)-int(l.serial/8)%len(ids))%len(ids)]
		if s.left.attempt != (link.AttemptID{}) || s.state == stateRunning {
			s.disputes = []complaint{l.p.complain(kindDispute, s.attempt, against, "cheats")}
		}
	},
	"forges a dispute": func(l *Liar, to peer.ID, s *status) {
		if s.state == stateRunning {
			c := l.p.complain(kindDispute, s.attempt, l.victim, "cheats")
			c.by = to
			c.seal = l.p.seal(c.message(l.p.hello.ceremony))
			s.disputes = []complaint{c}
		}
	},
	"forges evidence": func(l *Liar, _ peer.ID, s *status) {
		attempt := statement.Attempt{Ceremony: l.p.hello.ceremony}
		for _, id := range l.p.listed {
			attempt.Seats = append(attempt.Seats, statement.Seat{Party: id})
		}
		e := evidence.Evidence{Kind: evidence.Equivocation, Culprit: l.victim, PublicKey: orPanic(l.victim.ExtractPublicKey()), Attempt: attempt.Marshal()}
		for i := range byte(2) {
			c := statement.Chunk{Attempt: statement.ID(e.Attempt), Sender: attempt.Place(l.victim), Count: 1, Digest: [32]byte{i}}
			e.Chunks = append(e.Chunks, evidence.Chunk{Count: 1, Digest: c.Digest[:], Signature: l.p.signature(c.Message())})
		}
		if s.guilty = []peer.ID{l.victim}; s.state == stateRunning {
			s.proof = orPanic(e.Marshal())
		}
	},
	"never agrees": func(l *Liar, _ peer.ID, s *status) { l.dissent(s, "") },
	"agrees with all but one": func(l *Liar, to peer.ID, s *status) {
		if to == l.victim {
			l.dissent(s, "")
		}
		s.disputes = nil
	},
	"gives each another ticket": func(l *Liar, to peer.ID, s *status) {
		s.stance.Ticket = l.ticketFor(to)
		l.restate(&s.stance)
		l.echo(to, s)
	},
	"keeps changing its ticket": func(l *Liar, _ peer.ID, s *status) {
		s.stance.Ticket = newNonce()
		l.reseal(&s.stance)
	},
	"claims to see only some": func(l *Liar, to peer.ID, s *status) {
		l.dissent(s, []peer.ID{"", l.victim}[slices.Index(l.p.listed, to)%2])
	},
	"claims to be busy": func(_ *Liar, _ peer.ID, s *status) { s.state, s.attempt = stateSigned, link.AttemptID{1} },
	"claims to give up": func(_ *Liar, _ peer.ID, s *status) {
		if s.state == stateRunning {
			s.state, s.reason = stateFailed, "for no reason"
		}
	},
	"claims an earlier wait": func(l *Liar, _ peer.ID, s *status) {
		s.stance.wait = wait{1, uint8(slices.Index(l.p.listed, l.victim))}
		l.restate(&s.stance)
		l.keepQuiet(s)
	},
	"names another wait to each": func(l *Liar, to peer.ID, s *status) {
		l.keepQuiet(s)
		s.stance.wait = wait{1, uint8((slices.Index(l.p.listed, to) + 2) % len(l.p.listed))}
		l.serial = max(l.serial, uint64(time.Now().UnixNano()))
		l.reseal(&s.stance)
	},
	"keeps quiet": func(l *Liar, _ peer.ID, s *status) { l.keepQuiet(s) },
	"withholds its signature": func(l *Liar, _ peer.ID, s *status) {
		if !l.since.IsZero() {
			*s = status{state: stateRunning, attempt: l.draft, stance: s.stance}
		}
	},
	"disowns what it signed": func(l *Liar, _ peer.ID, s *status) {
		if !l.since.IsZero() {
			l.disown(s)
		}
	},
	"disowns, and then shows the certificate": func(l *Liar, _ peer.ID, s *status) {
		if !l.since.IsZero() && time.Since(l.since) < 20*time.Second {
			l.disown(s)
		}
	},
}

// dissent makes s that of a party which proposes nothing, and sees all but one.
func (l *Liar) dissent(s *status, unseen peer.ID) {
	*s = status{stance: s.stance}
	s.stance.sees, s.stance.wait = nil, wait{}
	for place, id := range l.p.listed {
		if id != unseen {
			s.stance.sees = append(s.stance.sees, byte(place))
		}
	}
	l.restate(&s.stance)
}

// keepQuiet hides that its party has left an attempt, and whatever it has found.
func (l *Liar) keepQuiet(s *status) {
	if s.state == stateRunning && l.draft == (link.AttemptID{}) {
		l.draft, l.tickets[""] = s.attempt, s.stance.Ticket
	}
	if l.draft != (link.AttemptID{}) && s.state != stateSigned && s.state != stateDone {
		*s = status{state: stateRunning, attempt: l.draft, stance: s.stance}
		s.stance.Ticket, s.stance.sees = l.tickets[""], nil
		l.restate(&s.stance)
	}
}
