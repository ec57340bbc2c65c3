package lobby

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

const (
	firstRedial = 20 * time.Millisecond
	lastRedial  = 1500 * time.Millisecond
	// ping is the one byte, besides a refusal, that a listener sends a speaker.
	ping byte = 0
)

var errHungUp = errors.New("the peer ended the stream")

// speak keeps a stream open to k's peer, until the lobby closes.
func (l *Lobby) speak(k *contact) {
	delay := firstRedial
	for !l.forgetIfAway(k) {
		start, lastTry := time.Now(), l.isLeaving()
		if lastTry && !l.hears(k) {
			return
		}
		err := l.connect(k)
		if err != nil {
			l.noteUnreached(k, err)
		} else {
			err = l.sendStatuses(k)
		}
		if err == nil || lastTry {
			return
		}
		log.Debugw("no lobby stream", "peer", k.info.ID, "error", err)
		if time.Since(start) > lastRedial {
			delay = firstRedial
		}
		l.pause(k, delay/2+rand.N(delay/2))
		delay = min(2*delay, lastRedial)
	}
}

func (l *Lobby) hears(k *contact) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return k.current != nil
}

func (l *Lobby) pause(k *contact, delay time.Duration) {
	select {
	case <-time.After(delay):
	case <-k.retry:
	case <-l.leaving:
	}
}

// sendStatuses opens a stream and sends the hello, and every new status after
// it. It returns nil if the lobby is closing and the peer has read them all.
func (l *Lobby) sendStatuses(k *contact) error {
	ctx, hangUp := context.WithCancel(l.ctx)
	defer hangUp()
	l.mu.Lock()
	k.hangUp = hangUp
	l.mu.Unlock()
	stream, err := l.host.NewStream(network.WithNoDial(ctx, "dialled already"), k.info.ID, l.protocol)
	if l.noteUnreached(k, explainNoStream(err)); err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = stream.Reset() })
	pinged, ended := make(chan struct{}, 1), make(chan struct{})
	go func() {
		defer close(ended)
		l.readReplies(ctx, k, stream, pinged)
	}()
	defer func() { hangUp(); <-ended }()

	var sent []byte
	for out, detailed := bytes.Clone(l.greeting), false; ; {
		leaving := l.isLeaving()
		status, differs := l.statusFor(k)
		if differs && !detailed {
			out, detailed = wire.AppendFrame(out, wire.Details, l.opts.Details), true
		}
		if !bytes.Equal(status, sent) {
			out, sent = wire.AppendFrame(out, wire.Status, status), status
		}
		if err := l.write(stream, out); err != nil {
			return err
		}
		if leaving {
			_ = stream.CloseWrite()
			<-ended // the peer closes its end once it has read ours
			return nil
		}
		out = nil
		select {
		case <-pinged:
			out = wire.AppendFrame(nil, wire.Pong, nil)
		case <-k.news:
		case <-l.leaving:
		case <-ended:
			return errHungUp
		}
	}
}

func (l *Lobby) statusFor(k *contact) (status []byte, differs bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if status, ok := l.except[k.info.ID]; ok {
		return status, k.differs
	}
	return l.status, k.differs
}

func (l *Lobby) write(stream network.Stream, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	n, err := stream.Write(data)
	l.sent.Add(int64(n))
	return err
}

// readReplies reads pings until the stream ends or the peer refuses us.
func (l *Lobby) readReplies(ctx context.Context, k *contact, stream network.Stream, pinged chan<- struct{}) {
	for reply := make([]byte, 1); ; {
		if n, _ := stream.Read(reply); n == 0 {
			return
		}
		if reply[0] == ping && k.budget.WaitN(ctx, frameCost) == nil {
			l.notePing(k, stream.Conn())
			wire.Nudge(pinged)
			continue
		}
		trouble := Trouble(reply[0])
		if trouble == TroubleUnlisted || trouble == TroubleDuplicate {
			l.update(k, func(r *Report) { r.Trouble = trouble })
		}
		if trouble == TroubleDuplicate {
			// Leave the peer no connection that it could mistake for our twin's.
			_ = stream.Conn().Close()
		}
		return
	}
}
