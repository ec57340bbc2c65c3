package p2p

import (
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"golang.org/x/sync/errgroup"
)

func TestStalledNegotiationsHoldLittleMemory(t *testing.T) {
	t.Parallel()
	h := partyHost(t, HostOptions{})
	greedy := foreignHost(t, libp2p.ResourceManager(&network.NullResourceManager{}))
	mustDial(t, greedy, h)
	// A peer stalls a negotiation by not reading our replies. This is quicker.
	over := make(chan struct{})
	h.SetStreamHandlerMatch(sinkProtocol, func(id protocol.ID) bool {
		if id == "/stall" {
			<-over
		}
		return false
	}, nil)
	defer close(over)

	flood := append([]byte("\x13/multistream/1.0.0\n\x07/stall\n"), make([]byte, 2*partyWindow)...)
	var held atomic.Int64
	var streams sync.WaitGroup
	for range streamsPerPair {
		stream, err := greedy.Network().NewStream(t.Context(), h.ID())
		if err != nil {
			t.Fatal(err)
		}
		streams.Go(func() {
			_ = stream.SetWriteDeadline(time.Now().Add(2 * time.Second))
			if n, err := stream.Write(flood); isTimeout(err) { // and not reset
				held.Add(int64(n))
			}
		})
	}
	streams.Wait()
	t.Logf("%.1f MiB", float64(held.Load())/(1<<20))
	if held.Load() > 28<<20 {
		t.Error("that is too much")
	}
}

func TestAnHonestBurstOfStreamsIsServed(t *testing.T) {
	a, b := partyHost(t, HostOptions{}), partyHost(t, HostOptions{})
	b.SetStreamHandler(sinkProtocol, func(stream network.Stream) { _, _ = stream.Write([]byte{1}) })
	mustDial(t, a, b)
	var burst errgroup.Group
	for range streamsPerPair - 8 {
		burst.Go(func() error {
			stream, err := a.NewStream(t.Context(), b.ID(), sinkProtocol)
			if err == nil {
				_, err = io.ReadFull(stream, make([]byte, 1))
			}
			return err
		})
	}
	if err := burst.Wait(); err != nil {
		t.Error(err)
	}
}
