package p2p

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/internal/textfile"
)

// In a probe, the server sends a probeGreeting and a block with its settings. A
// block follows its length as 4 bytes. The client then sends blocks, and the
// server answers each with one byte.
const (
	probeProtocol = "/biprime/probe/2"
	// Without the settings. Either end still speaks it, to name the other's version.
	bareProbeProtocol = "/biprime/probe/1"
	probeMaxSettings  = 128 << 10

	probeTimeout   = 30 * time.Second
	probePings     = 5
	probeMinBlock  = 32 << 10
	probeMaxBlock  = 8 << 20
	probeLongBlock = 500 * time.Millisecond // a block that takes this long is measure enough
)

type probeGreeting struct {
	Ceremony [32]byte
	Checking bool
	Version  [63]byte // padded with zeros
}

// ProbeResult describes a peer and the link to it.
type ProbeResult struct {
	Address        multiaddr.Multiaddr
	Relayed        bool
	RoundTrip      time.Duration // the shortest of a few
	BytesPerSecond float64       // towards the peer

	// As the peer says. Version is safe to print.
	Version  string
	Ceremony [32]byte
	Checking bool
	Settings string // not safe to print; empty from a version that sends none
}

// Probe measures the link to a connected peer that runs ServeProbe. It sends at
// most 16 MiB, and less on a slow link.
func Probe(ctx context.Context, h host.Host, id peer.ID) (ProbeResult, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	stream, err := h.NewStream(network.WithNoDial(ctx, "probe"), id, probeProtocol, bareProbeProtocol)
	if err != nil {
		return ProbeResult{}, fmt.Errorf("the peer does not answer probes: %w", err)
	}
	defer func() { _ = stream.Close() }()
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()

	var greeting probeGreeting
	if err := binary.Read(stream, binary.BigEndian, &greeting); err != nil {
		return ProbeResult{}, fmt.Errorf("the peer refused the probe: %w", err)
	}
	address := stream.Conn().RemoteMultiaddr()
	result := ProbeResult{
		Address: address, Relayed: isRelayed(address), Ceremony: greeting.Ceremony, Checking: greeting.Checking,
		Version: textfile.Printable(strings.TrimRight(string(greeting.Version[:]), "\x00")),
	}
	if stream.Protocol() == probeProtocol {
		if result.Settings, err = readSettings(stream); err != nil {
			return ProbeResult{}, fmt.Errorf("the probe broke off: %w", err)
		}
	}
	if result.RoundTrip, err = measureRoundTrip(stream); err == nil {
		result.BytesPerSecond, err = measureBandwidth(stream, result.RoundTrip)
	}
	if err != nil {
		return ProbeResult{}, fmt.Errorf("the probe broke off: %w", err)
	}
	return result, nil
}

func readSettings(stream io.Reader) (string, error) {
	var size uint32
	if err := binary.Read(stream, binary.BigEndian, &size); err != nil {
		return "", err
	}
	if size > probeMaxSettings {
		return "", fmt.Errorf("the peer's settings have %d bytes", size)
	}
	settings := make([]byte, size)
	_, err := io.ReadFull(stream, settings)
	return string(settings), err
}

func measureRoundTrip(stream io.ReadWriter) (time.Duration, error) {
	shortest := probeTimeout
	for range probePings {
		took, err := timeBlock(stream, 0)
		if err != nil {
			return 0, err
		}
		shortest = min(shortest, took)
	}
	return shortest, nil
}

// measureBandwidth doubles the block, which also warms up TCP, and times the last.
func measureBandwidth(stream io.ReadWriter, roundTrip time.Duration) (float64, error) {
	for size := probeMinBlock; ; size *= 2 {
		took, err := timeBlock(stream, size)
		if err != nil {
			return 0, err
		}
		if sending := took - roundTrip; size == probeMaxBlock || sending > probeLongBlock {
			return float64(size) / max(sending, time.Millisecond).Seconds(), nil
		}
	}
}

func timeBlock(stream io.ReadWriter, size int) (time.Duration, error) {
	block := make([]byte, 4+size)
	binary.BigEndian.PutUint32(block, uint32(size))
	start := time.Now()
	if _, err := stream.Write(block); err != nil {
		return 0, err
	}
	_, err := io.ReadFull(stream, block[:1])
	return time.Since(start), err
}

// buildVersion is this module's version, in whichever program it is linked into.
var buildVersion = sync.OnceValue(func() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if module.Path == "github.com/biprime/biprime" && module.Version != "" {
				return module.Version
			}
		}
	}
	return "(devel)"
})
