package localnet

import (
	"bytes"
	"context"
	"net"
	"sync"
	"time"
)

const (
	chunkSize = 64 << 10
	// chunksInFlight bounds a direction's memory. At 64 MiB it is well above
	// the 16 MiB window of a libp2p stream, so it does not limit bandwidth.
	chunksInFlight = 1024
)

// A proxy forwards TCP connections as a long cable would: every byte arrives
// half a round trip late, and any number of them can be under way.
type proxy struct {
	listener  net.Listener
	target    string
	roundTrip time.Duration
	cancel    context.CancelFunc
	running   sync.WaitGroup
}

func startProxy(target string, roundTrip time.Duration) (*proxy, error) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	p := &proxy{listener: listener, target: target, roundTrip: roundTrip, cancel: cancel}
	p.running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.running.Go(func() { p.serve(ctx, client.(*net.TCPConn)) })
		}
	})
	return p, nil
}

func (p *proxy) close() {
	p.cancel()
	_ = p.listener.Close()
	p.running.Wait()
}

func (p *proxy) serve(ctx context.Context, client *net.TCPConn) {
	defer func() { _ = client.Close() }()
	// Loopback has already completed TCP's handshake, which costs a round trip.
	sleepUntil(ctx, time.Now().Add(p.roundTrip))
	server, err := new(net.Dialer).DialContext(ctx, "tcp", p.target)
	if err != nil {
		return
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _, _ = client.Close(), server.Close() })

	var directions sync.WaitGroup
	directions.Go(func() { p.carry(ctx, client, server.(*net.TCPConn), hangUp) })
	directions.Go(func() { p.carry(ctx, server.(*net.TCPConn), client, hangUp) })
	directions.Wait()
}

type chunk struct {
	data []byte
	due  time.Time
}

// carry copies one direction until it ends.
func (p *proxy) carry(ctx context.Context, from, to *net.TCPConn, hangUp func()) {
	cable := make(chan chunk, chunksInFlight)
	go func() {
		defer close(cable)
		buffer := make([]byte, chunkSize)
		for {
			n, err := from.Read(buffer)
			cable <- chunk{bytes.Clone(buffer[:n]), time.Now().Add(p.roundTrip / 2)}
			if err != nil {
				return
			}
		}
	}()
	for c := range cable {
		sleepUntil(ctx, c.due)
		if _, err := to.Write(c.data); err != nil {
			hangUp()
		}
	}
	_ = to.CloseWrite()
}

func sleepUntil(ctx context.Context, due time.Time) {
	if wait := time.Until(due); wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
}
