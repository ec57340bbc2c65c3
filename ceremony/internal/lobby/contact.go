package lobby

import (
	"context"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/time/rate"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

const (
	maxHello = 64 << 10
	// A peer may make us read statusRate bytes a second, where every stream and
	// frame counts frameCost more than its size: at most 64 frames a second.
	statusRate = 256 << 10
	frameCost  = 4 << 10
	// guestStay is how long an open lobby keeps dialling a guest that is away.
	guestStay = time.Minute
)

// instance tells apart two processes that have one key.
type instance [16]byte

// contact is all that a lobby holds for one peer.
type contact struct {
	info    peer.AddrInfo
	budget  *rate.Limiter
	news    chan struct{} // there may be a new status to send
	retry   chan struct{} // a new try to reach the peer may succeed
	queue   chan struct{} // held by the streams that wait at the door
	door    chan struct{} // held by the stream that is being let in
	created time.Time

	// The lobby's mutex guards the rest.
	kept        bool
	report      Report
	differs     bool   // its latest hello does
	fellSilent  bool   // and has not been heard since
	unreached   string // why the last try to speak to it failed
	current     *listener
	stopDialing context.CancelFunc
	stopWaiting context.CancelFunc // for a turn to dial
	hangUp      context.CancelFunc // ends the stream that we speak on
}

// admit returns id's contact, or nil if id has no place here. The caller holds l.mu.
func (l *Lobby) admit(id peer.ID) *contact {
	if k := l.contacts[id]; k != nil {
		return k
	}
	if !l.isOpen() || id == l.host.ID() || len(l.contacts) >= l.opts.Guests || l.isLeaving() {
		return nil
	}
	return l.addContact(peer.AddrInfo{ID: id})
}

// addContact starts to speak to a peer. The caller holds l.mu.
func (l *Lobby) addContact(info peer.AddrInfo) *contact {
	k := &contact{
		info:    info,
		budget:  rate.NewLimiter(statusRate, maxHello+2*l.opts.MaxStatus+64*frameCost),
		news:    make(chan struct{}, 1),
		retry:   make(chan struct{}, 1),
		queue:   make(chan struct{}, 3),
		door:    make(chan struct{}, 1),
		created: time.Now(),
		report:  Report{Peer: info.ID},

		stopDialing: func() {},
		stopWaiting: func() {},
		hangUp:      func() {},
	}
	l.contacts[info.ID] = k
	l.host.ConnManager().Protect(info.ID, string(l.protocol))
	l.speakers.Go(func() { l.speak(k) })
	return k
}

// update changes the report on k, with l.mu held, and tells the lobby's user.
func (l *Lobby) update(k *contact, change func(*Report)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(&k.report)
	l.dirty[k.info.ID] = k.report
	wire.Nudge(l.changed)
}

// forgetIfAway frees the place of a guest that has long been away.
func (l *Lobby) forgetIfAway(k *contact) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if k.kept || len(k.queue) > 0 || k.current != nil ||
		time.Since(k.created) < guestStay || time.Since(k.report.Heard) < guestStay {
		return false
	}
	delete(l.contacts, k.info.ID)
	l.host.ConnManager().Unprotect(k.info.ID, string(l.protocol))
	l.dirty[k.info.ID] = Report{Peer: k.info.ID, Forgotten: true}
	wire.Nudge(l.changed)
	return true
}
