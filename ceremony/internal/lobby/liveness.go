package lobby

import (
	"errors"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

// probeLimit is how long a process has to answer before a newcomer with the
// same key takes its place.
const probeLimit = 5 * time.Second

// Read waits for as long as the peer gives signs of life. Any byte is one, on this
// stream or another: on a slow link, the answer to a ping may be far behind. A
// quiet peer is pinged twice. The listener sets the pace, so that parties with
// different timeouts get along.
func (in *listener) Read(p []byte) (int, error) {
	silence := in.lobby.opts.Silence
	for pings := 0; ; pings++ {
		start := time.Now()
		_ = in.stream.SetReadDeadline(start.Add(silence / 3))
		n, err := in.stream.Read(p)
		if n > 0 {
			in.heard = time.Now()
			return n, nil
		}
		if !isTimeout(err) {
			return 0, err
		}
		if heard := in.heardElsewhere(); heard.After(start) {
			in.heard, pings = heard, -1
		} else if wire.SchedulingLag() > silence/100 {
			pings = 0 // the answer may be stuck on our side
		}
		if pings == 2 {
			return 0, err
		}
		in.ping()
	}
}

// heardElsewhere returns when a byte last came on another stream.
func (in *listener) heardElsewhere() (heard time.Time) {
	l := in.lobby
	if l.opts.Heard != nil {
		heard = l.opts.Heard(in.stream.Conn().RemotePeer())
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if in.pinged.After(heard) {
		return in.pinged
	}
	return heard
}

// notePing takes a ping as a sign of life, unless it may be another process's.
func (l *Lobby) notePing(k *contact, on network.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if k.current != nil && k.current.stream.Conn() == on {
		k.current.pinged = time.Now()
	}
}

func (in *listener) ping() {
	in.writing.Lock()
	defer in.writing.Unlock()
	_ = in.stream.SetWriteDeadline(time.Now().Add(probeLimit))
	_, _ = in.stream.Write([]byte{ping}) // a failure shows as silence
}

// answers reports whether the process behind in is alive.
func (l *Lobby) answers(k *contact, in *listener) bool {
	select {
	case <-in.ponged:
	default:
	}
	asked := time.Now()
	in.ping()
	select {
	case <-in.ponged:
		return true
	case <-in.ended:
	case <-time.After(min(probeLimit, l.opts.Silence)):
		if in.heardElsewhere().After(asked) {
			return true
		}
		l.dropConnection(k, in)
	}
	return false
}

// dropConnection ends a connection that has gone dead without a word. As long
// as it stands, the host opens new streams on it and does not dial.
func (l *Lobby) dropConnection(k *contact, in *listener) {
	_ = in.stream.Conn().Close()
	l.mu.Lock()
	defer l.mu.Unlock()
	k.hangUp()
}

func isTimeout(err error) bool {
	var netErr net.Error
	return errors.As(err, &netErr) && netErr.Timeout()
}
