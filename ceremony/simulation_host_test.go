package ceremony_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"path"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// tappedHost lets a test rewrite all that a party sends, whoever has opened the stream.
// A nil function changes nothing.
type tappedHost struct {
	host.Host
	status  func(to peer.ID, status []byte) []byte
	session func(to peer.ID, lane int, data []byte) []byte // given a copy of each write
	gossip  func(data []byte) []byte
	// repeat, if not 0, is how often the last status is rewritten and sent again.
	repeat time.Duration

	mu   sync.Mutex
	said map[peer.ID][]byte
}

func (h *tappedHost) lastSaid(to peer.ID) []byte {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.said[to]
}

func (h *tappedHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	stream, err := h.Host.NewStream(ctx, id, protocols...)
	if err != nil {
		return nil, err
	}
	switch path.Base(string(protocols[0])) {
	case "lobby":
		s := &lobbyTap{Stream: stream, host: h, turn: make(chan struct{}, 1)}
		if h.repeat > 0 {
			go s.keepRepeating(ctx)
		}
		return s, nil
	case "session":
		return &sessionTap{Stream: stream, host: h}, nil
	case "meshsub":
		return gossipTap{stream, h}, nil
	}
	return stream, nil
}

func (h *tappedHost) SetStreamHandler(id protocol.ID, handler network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(stream network.Stream) {
		if path.Base(string(id)) == "session" {
			stream = &sessionTap{Stream: stream, host: h}
		}
		handler(stream)
	})
}

type gossipTap struct {
	network.Stream
	host *tappedHost
}

func (s gossipTap) Write(data []byte) (int, error) {
	if s.host.gossip != nil && s.host.gossip(data) == nil {
		return len(data), nil
	}
	return s.Stream.Write(data)
}

// sessionTap learns its lane from the opening, which one end writes and the other reads.
type sessionTap struct {
	network.Stream
	host    *tappedHost
	opening []byte
}

const openingSize = 34

func (s *sessionTap) Read(data []byte) (int, error) {
	n, err := s.Stream.Read(data)
	if len(s.opening) < openingSize {
		s.opening = append(s.opening, data[:n]...)
	}
	return n, err
}

func (s *sessionTap) Write(data []byte) (int, error) {
	out := data
	if len(s.opening) < openingSize {
		s.opening = bytes.Clone(data)
	} else if s.host.session != nil {
		out = s.host.session(s.Conn().RemotePeer(), int(s.opening[openingSize-1]), bytes.Clone(data))
	}
	if len(out) > 0 {
		if _, err := s.Stream.Write(out); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

type lobbyTap struct {
	network.Stream
	host       *tappedHost
	turn       chan struct{} // a mutex that lets the simulated clock move
	last, sent []byte
}

func (s *lobbyTap) Write(data []byte) (int, error) {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	var out []byte
	for rest := data; len(rest) > 0; {
		size := 5 + int(binary.BigEndian.Uint32(rest[1:]))
		if rest[0] == 2 {
			s.last = bytes.Clone(rest[5:size])
			out = append(out, s.rewritten()...)
		} else {
			out = append(out, rest[:size]...)
		}
		rest = rest[size:]
	}
	_, err := s.Stream.Write(out)
	return len(data), err
}

// rewritten returns the frame for the last status, unless that has been sent.
func (s *lobbyTap) rewritten() []byte {
	h, to, status := s.host, s.Conn().RemotePeer(), s.last
	if h.status != nil {
		status = h.status(to, status)
	}
	if bytes.Equal(status, s.sent) {
		return nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.said == nil {
		h.said = map[peer.ID][]byte{}
	}
	h.said[to], s.sent = status, status
	return frame(2, status)
}

func (s *lobbyTap) keepRepeating(ctx context.Context) {
	for {
		select {
		case <-time.After(s.host.repeat):
		case <-ctx.Done():
			return
		}
		s.turn <- struct{}{}
		if s.last != nil {
			if out := s.rewritten(); out != nil {
				_, _ = s.Stream.Write(out)
			}
		}
		<-s.turn
	}
}
