// Package lobby keeps the parties of a ceremony in touch: it dials them, spreads
// their statuses, and notices when one falls silent.
package lobby

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	golog "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

var log = golog.Logger("biprime/p2p")

// Options describes a lobby.
type Options struct {
	Name string
	// Listed are the only peers admitted. If there are none, anyone is, up to
	// Guests at a time.
	Listed []peer.AddrInfo
	Guests int
	// Hello is sent to every peer before any status. It has at most 64 KiB.
	Hello []byte
	// Details, of at most 64 KiB, continue the hello between two peers for whose
	// hellos Differs holds. Such a peer is reported once they have come, or it has left.
	Details []byte
	Differs func(hello []byte) bool
	// MaxStatus is the size in bytes of the largest status to accept.
	MaxStatus int
	// Silence is how long a peer may fail to answer before it counts as gone.
	Silence time.Duration
	// Heard, if set, returns when a byte last came from a peer outside the lobby.
	Heard func(peer.ID) time.Time
}

// Report is what a lobby last learned of a peer.
type Report struct {
	Peer peer.ID
	// Connected is whether the peer is heard now. If it is not, Hello and
	// Status are its last words, and Heard is when it last gave a sign of life.
	Connected     bool
	Hello, Status []byte
	Heard         time.Time
	Trouble       Trouble
	// Forgotten marks the last report on a guest that has long been away.
	Forgotten bool
}

// Trouble is why a lobby is not in touch with a peer that it can reach.
type Trouble byte

// The kinds of Trouble. The first two are also the bytes by which a peer refuses us.
const (
	TroubleUnlisted  Trouble = 1 + iota // the peer does not list this node
	TroubleDuplicate                    // the peer hears another live process with this node's key
	TroubleMalformed                    // the peer sent an oversized or malformed frame
)

// Lobby keeps a node in touch with the other parties of a ceremony. It dials
// them for as long as it is open, and gives each the node's latest status.
// Statuses are states, not events: one may be skipped if a newer one follows.
//
// Each side speaks on a stream that it opened itself, and listens on the
// other's, so that two who open at once have nothing to settle.
type Lobby struct {
	host     host.Host
	opts     Options
	protocol protocol.ID
	greeting []byte // the hello frame
	changed  chan struct{}
	turns    *dialTurns
	sent     atomic.Int64

	leaving   chan struct{} // closed when speakers are to flush and end
	ctx       context.Context
	cancel    context.CancelFunc
	speakers  sync.WaitGroup
	listeners sync.WaitGroup

	mu       sync.Mutex
	contacts map[peer.ID]*contact
	dirty    map[peer.ID]Report
	status   []byte
	except   map[peer.ID][]byte
}

// lobbyNames makes looking for a handler and setting it one step.
var lobbyNames sync.Mutex

// Open starts a lobby on h.
func Open(h host.Host, opts Options) (*Lobby, error) {
	l := &Lobby{
		host: h, opts: opts, protocol: wire.Protocol(opts.Name, "lobby"),
		changed: make(chan struct{}, 1), turns: newDialTurns(), leaving: make(chan struct{}),
		contacts: map[peer.ID]*contact{}, dirty: map[peer.ID]Report{},
	}
	var self instance
	_, _ = rand.Read(self[:]) // never fails
	l.greeting = wire.AppendFrame(nil, wire.Hello, append(self[:], opts.Hello...))

	lobbyNames.Lock()
	defer lobbyNames.Unlock()
	if slices.Contains(h.Mux().Protocols(), l.protocol) {
		return nil, wire.ErrNameInUse
	}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	l.mu.Lock()
	h.SetStreamHandler(l.protocol, l.handle)
	for _, info := range opts.Listed {
		if info.ID != h.ID() {
			l.addContact(info).kept = true
		}
	}
	l.mu.Unlock()
	if l.isOpen() {
		l.listeners.Go(l.inviteNeighbours)
	}
	return l, nil
}

func (l *Lobby) isOpen() bool { return len(l.opts.Listed) == 0 }

// Invite says that id may be reachable now. An open lobby admits it as a guest.
func (l *Lobby) Invite(id peer.ID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if k := l.admit(id); k != nil {
		wire.Nudge(k.retry)
	}
}

// Keep makes an open lobby treat ids as if they were listed.
func (l *Lobby) Keep(ids []peer.ID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, id := range ids {
		if id == l.host.ID() || l.isLeaving() {
			continue
		}
		if l.contacts[id] == nil {
			l.addContact(peer.AddrInfo{ID: id})
		}
		l.contacts[id].kept = true
	}
}

// Announce sets the status that peers are given: their entry in except if they
// have one, else status. The caller does not modify either afterwards.
func (l *Lobby) Announce(status []byte, except map[peer.ID][]byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.status, l.except = status, except
	for _, k := range l.contacts {
		wire.Nudge(k.news)
	}
}

// Changed is signalled when Reports has something to return.
func (l *Lobby) Changed() <-chan struct{} { return l.changed }

// Reports returns the latest report on each peer that has changed since the
// last call.
func (l *Lobby) Reports() []Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	reports := make([]Report, 0, len(l.dirty))
	for _, report := range l.dirty {
		reports = append(reports, report)
	}
	clear(l.dirty)
	return reports
}

// BytesSent returns how much the lobby has written to its peers.
func (l *Lobby) BytesSent() int64 { return l.sent.Load() }

// Close waits until every connected peer has read the last status, or flush is
// done, and then removes all that the lobby put on the host.
func (l *Lobby) Close(flush context.Context) {
	l.mu.Lock()
	close(l.leaving)
	for _, k := range l.contacts {
		k.stopDialing()
	}
	l.mu.Unlock()
	stop := context.AfterFunc(flush, l.cancel)
	l.speakers.Wait()
	stop()
	l.host.RemoveStreamHandler(l.protocol)
	l.mu.Lock()
	l.cancel()
	l.mu.Unlock()
	l.listeners.Wait()
	for id := range l.contacts {
		l.host.ConnManager().Unprotect(id, string(l.protocol))
	}
}

func (l *Lobby) isLeaving() bool {
	select {
	case <-l.leaving:
		return true
	default:
		return false
	}
}
