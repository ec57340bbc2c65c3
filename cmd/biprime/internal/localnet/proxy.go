package localnet

import (
	"context"
	"net"
	"sync"
	"time"

	pool "github.com/libp2p/go-buffer-pool"
)

const (
	chunkSize = 64 << 10
	// shapedChunkSize keeps an uplink fair among its connections.
	shapedChunkSize = 8 << 10
	// chunksInFlight bounds a direction's memory. At 64 MiB it is well above
	// the 16 MiB window of a libp2p stream, so it does not limit bandwidth.
	chunksInFlight = 1024
)

// A proxy forwards TCP connections as a long cable would: every byte arrives
// half a round trip late, and any number of them can be under way.
type proxy struct {
	listener net.Listener
	target   string
	cable
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// cable describes what a proxy does to its connections.
type cable struct {
	roundTrip time.Duration
	// With a limit on bandwidth, uplink is that of the proxy's host, and
	// uplinkOf that of a client, or nil while it is unknown.
	uplink   *uplink
	uplinkOf func(client net.Conn) *uplink
}

func startProxy(target string, c cable) (*proxy, error) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	p := &proxy{listener: listener, target: target, cable: c, cancel: cancel}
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
	directions.Go(func() { p.carry(ctx, client, server.(*net.TCPConn), nil, hangUp) })
	directions.Go(func() { p.carry(ctx, server.(*net.TCPConn), client, p.uplink, hangUp) })
	directions.Wait()
}

type chunk struct {
	data []byte
	due  time.Time
}

// carry copies one direction until it ends. The uplink is nil for a client.
func (p *proxy) carry(ctx context.Context, from, to *net.TCPConn, up *uplink, hangUp func()) {
	underWay := make(chan chunk, chunksInFlight)
	go func() {
		defer close(underWay)
		size := chunkSize
		if p.uplink != nil {
			size = shapedChunkSize
		}
		for {
			buffer := pool.Get(size)
			n, err := from.Read(buffer)
			if up == nil && p.uplink != nil {
				up = p.uplinkOf(from)
			}
			sent := up.reserve(n)
			underWay <- chunk{buffer[:n], sent.Add(p.roundTrip / 2)}
			sleepUntil(ctx, sent)
			if err != nil {
				return
			}
		}
	}()
	for c := range underWay {
		sleepUntil(ctx, c.due)
		if _, err := to.Write(c.data); err != nil {
			hangUp()
		}
		pool.Put(c.data)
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
