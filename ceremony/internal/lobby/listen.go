package lobby

import (
	"bufio"
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

// listener is a stream on which one process speaks to us.
type listener struct {
	lobby    *Lobby
	stream   network.Stream
	reader   *bufio.Reader // of the listener itself
	instance instance
	hello    []byte
	differs  bool // so details are exchanged
	heard    time.Time
	pinged   time.Time // when the process last pinged us; the lobby's mutex guards it
	ponged   chan struct{}
	ended    chan struct{}
	writing  sync.Mutex
}

// refuse tells a speaker why it is not heard.
func refuse(stream network.Stream, why Trouble) {
	_ = stream.SetDeadline(time.Now().Add(time.Second))
	_, _ = stream.Write([]byte{byte(why)})
	_ = stream.Close()
}

// handle serves a stream that a peer has opened, until it ends.
func (l *Lobby) handle(stream network.Stream) {
	k := l.enter(stream)
	if k == nil {
		return
	}
	defer l.listeners.Done()
	stop := context.AfterFunc(l.ctx, func() { _ = stream.Reset() })
	defer stop()
	in := &listener{lobby: l, stream: stream, ponged: make(chan struct{}, 1), ended: make(chan struct{})}
	in.reader = bufio.NewReaderSize(in, 512)
	defer close(in.ended)
	err := l.letIn(k, in)
	<-k.queue
	if errors.Is(err, errTwin) {
		refuse(stream, TroubleDuplicate)
		return
	}
	if err == nil {
		err = l.listen(k, in)
	}
	l.leave(k, in, err)
}

// enter gives a new stream a place in its peer's queue, or turns it away unread.
func (l *Lobby) enter(stream network.Stream) *contact {
	l.mu.Lock()
	k := l.admit(stream.Conn().RemotePeer())
	if k != nil && l.ctx.Err() == nil {
		select {
		case k.queue <- struct{}{}:
			l.listeners.Add(1)
			l.mu.Unlock()
			return k
		default:
		}
	}
	l.mu.Unlock()
	if k == nil && !l.isOpen() {
		refuse(stream, TroubleUnlisted)
	} else {
		_ = stream.Reset()
	}
	return nil
}

var errTwin = errors.New("another live process has this peer's key")

// letIn reads the hello, and makes in the stream that we listen to, unless
// another process with the same key still answers.
func (l *Lobby) letIn(k *contact, in *listener) error {
	kind, hello, err := l.readCharged(k, in, len(in.instance)+maxHello)
	if err != nil {
		return err
	}
	if kind != wire.Hello || len(hello) < len(in.instance) {
		return wire.ErrBadFrame
	}
	in.instance, in.hello = instance(hello), hello[len(in.instance):]
	in.differs = l.opts.Differs != nil && l.opts.Differs(in.hello)

	k.door <- struct{}{}
	defer func() { <-k.door }()
	l.mu.Lock()
	old := k.current
	l.mu.Unlock()
	if old != nil {
		if old.instance != in.instance && old.stream.Conn() != in.stream.Conn() && l.answers(k, old) {
			return errTwin
		}
		_ = old.stream.Reset()
		<-old.ended
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	k.current, k.fellSilent, k.unreached = in, false, ""
	k.stopWaiting()
	if _, err := in.stream.Conn().RemoteMultiaddr().ValueForProtocol(multiaddr.P_CIRCUIT); err != nil {
		k.stopDialing() // on a relay, Dial may yet get us a direct connection
	}
	if k.differs = in.differs; k.differs {
		wire.Nudge(k.news)
	}
	wire.Nudge(k.retry)
	return nil
}

func (l *Lobby) listen(k *contact, in *listener) error {
	var status []byte
	report := func(r *Report) {
		*r = Report{Peer: r.Peer, Connected: true, Hello: in.hello, Status: status, Heard: in.heard}
	}
	for incomplete := in.differs; ; {
		limit := l.opts.MaxStatus
		if incomplete {
			limit = max(limit, maxHello)
		}
		kind, payload, err := l.readCharged(k, in, limit)
		switch {
		case err != nil:
			if status != nil && incomplete { // it has left before it heard us
				l.update(k, report)
			}
			return err
		case kind == wire.Pong:
			wire.Nudge(in.ponged)
			continue
		case kind == wire.Status && len(payload) <= l.opts.MaxStatus:
			status = payload
		case kind == wire.Details && incomplete:
			in.hello, incomplete = append(in.hello, payload[:min(len(payload), maxHello)]...), false
		case kind == wire.Details: // meant for an earlier process with our key
			continue
		default:
			return wire.ErrBadFrame
		}
		if status != nil && !incomplete {
			l.update(k, report)
		}
	}
}

// readCharged reads a frame, and holds it back while the peer is over its budget.
func (l *Lobby) readCharged(k *contact, in *listener, limit int) (byte, []byte, error) {
	kind, payload, err := wire.ReadFrame(in.reader, limit)
	if err != nil {
		return 0, nil, err
	}
	return kind, payload, k.budget.WaitN(l.ctx, frameCost+len(payload))
}

// leave ends in, and reports why if the lobby's user needs to know.
func (l *Lobby) leave(k *contact, in *listener, cause error) {
	log.Debugw("lobby stream ended", "peer", k.info.ID, "cause", cause)
	l.mu.Lock()
	wasCurrent, vacant := k.current == in, k.current == nil
	l.mu.Unlock()
	silent, malformed := isTimeout(cause), errors.Is(cause, wire.ErrBadFrame)
	if wasCurrent && silent {
		l.dropConnection(k, in)
	}
	if wasCurrent || vacant && malformed {
		l.update(k, func(r *Report) {
			if k.current != in && k.current != nil {
				return
			}
			k.current, r.Connected, r.Heard = nil, false, time.Now()
			if silent {
				r.Heard, k.fellSilent = in.heard, true
			}
			if malformed {
				r.Trouble = TroubleMalformed
			}
		})
	}
	if errors.Is(cause, io.EOF) {
		_ = in.stream.Close()
	} else {
		_ = in.stream.Reset()
	}
}
