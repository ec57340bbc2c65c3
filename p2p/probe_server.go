package p2p

import (
	"encoding/binary"
	"errors"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"golang.org/x/time/rate"
)

// What one peer can make us read: 16 MiB a probe, and after a first few, one
// probe in ten seconds.
const (
	probeMaxBlocks = 32
	probeMaxBytes  = 2 * probeMaxBlock
	probeBurst     = 4
	probeEvery     = 10 * time.Second
)

// ProbeOptions configure ServeProbe.
type ProbeOptions struct {
	// Allow lists the peers that are answered. Nobody else is.
	Allow []peer.ID
	// Ceremony is the hash of our ceremony file, for the peer to compare.
	Ceremony [32]byte
	// Settings lets the peer say how the files differ. It is text of the caller's
	// choice, and is left out if it exceeds 128 KiB.
	Settings string
	// Checking tells the peer that we want to probe it too, so that it stays.
	Checking bool
	// Probed, if set, is called when a peer's probe has ended. It must not block.
	Probed func(peer.ID)
}

// ServeProbe answers Probe until stop is called. A host can serve the probes of
// one ceremony at a time.
func ServeProbe(h host.Host, opts ProbeOptions) (stop func()) {
	allowance := make(map[peer.ID]*rate.Limiter, len(opts.Allow))
	for _, id := range opts.Allow {
		allowance[id] = rate.NewLimiter(rate.Every(probeEvery), probeBurst)
	}
	serve := func(stream network.Stream) {
		id := stream.Conn().RemotePeer()
		if allowance[id] == nil || !allowance[id].Allow() {
			_ = stream.Reset()
			return
		}
		_ = stream.SetDeadline(time.Now().Add(probeTimeout))
		if err := answerProbe(stream, opts.greeting(stream.Protocol())); !errors.Is(err, io.EOF) {
			_ = stream.Reset()
			return
		}
		_ = stream.Close()
		if opts.Probed != nil {
			opts.Probed(id)
		}
	}
	h.SetStreamHandler(probeProtocol, serve)
	h.SetStreamHandler(bareProbeProtocol, serve)
	return func() {
		h.RemoveStreamHandler(probeProtocol)
		h.RemoveStreamHandler(bareProbeProtocol)
	}
}

func (opts ProbeOptions) greeting(in protocol.ID) []byte {
	fixed := probeGreeting{Ceremony: opts.Ceremony, Checking: opts.Checking}
	copy(fixed.Version[:], buildVersion())
	greeting, _ := binary.Append(nil, binary.BigEndian, fixed) // its size is fixed
	if in == bareProbeProtocol {
		return greeting
	}
	if len(opts.Settings) > probeMaxSettings {
		opts.Settings = ""
	}
	return append(binary.BigEndian.AppendUint32(greeting, uint32(len(opts.Settings))), opts.Settings...)
}

// answerProbe returns io.EOF when the client has ended the probe.
func answerProbe(stream io.ReadWriter, greeting []byte) error {
	if _, err := stream.Write(greeting); err != nil {
		return err
	}
	var total int64
	for range probeMaxBlocks {
		var size uint32
		if err := binary.Read(stream, binary.BigEndian, &size); err != nil {
			return err
		}
		if total += int64(size); total > probeMaxBytes {
			break
		}
		if _, err := io.CopyN(io.Discard, stream, int64(size)); err != nil {
			return err
		}
		if _, err := stream.Write([]byte{0}); err != nil {
			return err
		}
	}
	return errors.New("probe too long")
}
