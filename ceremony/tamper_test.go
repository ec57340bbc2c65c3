package ceremony_test

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/biprime/biprime/internal/hashing"
)

// refusingHost has no streams of one service, with only one peer or with any.
type refusingHost struct {
	host.Host
	service string
	only    peer.ID
}

func (h refusingHost) refuses(id peer.ID, p protocol.ID) bool {
	return strings.HasSuffix(string(p), "/"+h.service) && (h.only == "" || h.only == id)
}

func (h refusingHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	if h.refuses(id, protocols[0]) {
		return nil, errors.New("refused")
	}
	return h.Host.NewStream(ctx, id, protocols...)
}

func (h refusingHost) SetStreamHandler(p protocol.ID, handler network.StreamHandler) {
	h.Host.SetStreamHandler(p, func(stream network.Stream) {
		if h.refuses(stream.Conn().RemotePeer(), p) {
			_ = stream.Reset()
			return
		}
		handler(stream)
	})
}

// mutedHost loses what its party says in the lobby while muted is set.
type mutedHost struct {
	host.Host
	muted *atomic.Bool
}

func (h mutedHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	stream, err := h.Host.NewStream(ctx, id, protocols...)
	if err != nil || !strings.HasSuffix(string(protocols[0]), "/lobby") {
		return stream, err
	}
	return mutedStream{stream, h.muted}, nil
}

type mutedStream struct {
	network.Stream
	muted *atomic.Bool
}

func (s mutedStream) Write(data []byte) (int, error) {
	if s.muted.Load() {
		return len(data), nil
	}
	return s.Stream.Write(data)
}

// repairLane is the lane number of the stream that carries chunks directly.
const repairLane = 255

// cheatingHost rewrites what its party writes to session streams. The party must
// be first in the roster, and so open them all. It has no gossip, which makes
// every chunk one write to the repair lane.
type cheatingHost struct {
	refusingHost
	rewrite func(to peer.ID, lane int, data []byte) []byte
}

func cheat(h host.Host, rewrite func(to peer.ID, lane int, data []byte) []byte) host.Host {
	return cheatingHost{refusingHost{Host: h, service: "meshsub"}, rewrite}
}

func (h cheatingHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	stream, err := h.refusingHost.NewStream(ctx, id, protocols...)
	if err != nil || !strings.HasSuffix(string(protocols[0]), "/session") {
		return stream, err
	}
	return &cheatingStream{Stream: stream, host: h, lane: -1}, nil
}

type cheatingStream struct {
	network.Stream
	host cheatingHost
	lane int
}

func (s *cheatingStream) Write(data []byte) (int, error) {
	out := data
	if s.lane < 0 {
		s.lane = int(binary.BigEndian.Uint16(data[32:]))
	} else {
		out = s.host.rewrite(s.Conn().RemotePeer(), s.lane, slices.Clone(data))
	}
	if len(out) == 0 {
		return len(data), nil // even an empty write would meet a deadline that a flood has set
	}
	if _, err := s.Stream.Write(out); err != nil {
		return 0, err
	}
	return len(data), nil
}

// chunkFrame is a frame with a chunk that has an Ed25519 signature, laid out as
// docs/ceremony.md says.
type chunkFrame []byte

func asChunk(lane int, data []byte) (chunkFrame, bool) {
	return data, lane == repairLane && data[0] == 4
}

func (f chunkFrame) lane() int     { return int(f[38]) }
func (f chunkFrame) sequence() int { return int(binary.BigEndian.Uint32(f[39:])) }
func (f chunkFrame) data() []byte  { return f[47+64:] }

func (f chunkFrame) sign(key crypto.PrivKey) {
	data := hashing.Sum("biprime/1/chunk-data", f.data())
	digest := hashing.Sum("biprime/1/chunk", f[5:37], hashing.Int(int(f[37])), hashing.Int(f.lane()),
		hashing.Int(f.sequence()), hashing.Int(int(f[43])), hashing.Int(int(f[44])), data[:])
	copy(f[47:], must(key.Sign(append([]byte("biprime/1/chunk\x00"), digest[:]...))))
}
