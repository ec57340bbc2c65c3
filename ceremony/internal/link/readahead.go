package link

import (
	"bytes"
	"context"
	"io"
	"sync"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

const (
	// maxReadAhead holds what a party sends on a lane before it waits for an
	// answer: at most an OT extension's 3.7 MB, at 4096 bits.
	maxReadAhead  = 4 << 20
	readAheadStep = 64 << 10
)

// sharesWindow reports whether bytes that are left unread on stream can stop the
// other streams of its connection. They can on QUIC, which has no separate muxer.
func sharesWindow(stream network.Stream) bool {
	return stream.Conn().ConnState().StreamMultiplexer == ""
}

// readAhead takes a lane's bytes out of its connection as they come.
type readAhead struct {
	filled, drained chan struct{}

	mu        sync.Mutex
	buffer    bytes.Buffer
	err       error
	abandoned bool
}

func newReadAhead() *readAhead {
	return &readAhead{filled: make(chan struct{}, 1), drained: make(chan struct{}, 1)}
}

// fill reads from stream until that fails, or ctx ends.
func (r *readAhead) fill(ctx context.Context, stream io.Reader) {
	step := make([]byte, readAheadStep)
	for ctx.Err() == nil {
		if r.isFull() {
			select {
			case <-r.drained:
			case <-ctx.Done():
			}
			continue
		}
		n, err := stream.Read(step)
		r.mu.Lock()
		if !r.abandoned {
			r.buffer.Write(step[:n])
			r.err = err
		}
		r.mu.Unlock()
		wire.Nudge(r.filled)
		if err != nil {
			return
		}
	}
}

func (r *readAhead) isFull() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.buffer.Len() >= maxReadAhead
}

func (r *readAhead) Read(p []byte) (int, error) {
	for {
		r.mu.Lock()
		n, _ := r.buffer.Read(p)
		err := r.err
		r.mu.Unlock()
		if n > 0 || len(p) == 0 {
			wire.Nudge(r.drained)
			return n, nil
		}
		if err != nil {
			return 0, err
		}
		<-r.filled
	}
}

// abandon makes Read fail, and fill drop whatever still comes.
func (r *readAhead) abandon() {
	r.mu.Lock()
	r.buffer, r.err, r.abandoned = bytes.Buffer{}, context.Canceled, true
	r.mu.Unlock()
	wire.Nudge(r.filled)
	wire.Nudge(r.drained)
}
