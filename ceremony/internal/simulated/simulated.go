// Package simulated gives tests of libp2p hosts a network and a clock of their own.
package simulated

import (
	"context"
	"fmt"
	"io"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// simulations maps a test to its *pipes.
var simulations sync.Map

// Run runs, in parallel with others, a test that has to sit out a timeout. Its
// hosts are joined by pipes, and its clock moves only while they all wait, so
// waiting costs nothing and a slow machine cannot make a deadline pass.
func Run(t *testing.T, test func(*testing.T)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		simulations.Store(t, &pipes{ended: t.Context().Done(), listeners: map[string]*pipeListener{}})
		t.Cleanup(func() {
			simulations.Delete(t)
			time.Sleep(time.Hour) // the clock stops with the test, and libp2p has sleepers
		})
		test(t)
	})
}

// Transport returns pipes to a test under Run, and TCP to any other.
func Transport(t testing.TB) libp2p.Option {
	simulation, ok := simulations.Load(t)
	if !ok {
		return libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport())
	}
	return libp2p.Transport(func(u transport.Upgrader, id peer.ID) *pipeTransport {
		return &pipeTransport{pipes: simulation.(*pipes), upgrader: u, id: id}
	})
}

// pipes is a network in memory, with addresses that look like TCP's.
type pipes struct {
	mu        sync.Mutex
	listeners map[string]*pipeListener
	rate      int // in bytes a second; 0 for no limit
	delay     func(from, to peer.ID) time.Duration
	ended     <-chan struct{}
}

type pipeTransport struct {
	*pipes
	upgrader transport.Upgrader
	id       peer.ID
	own      multiaddr.Multiaddr // from which it dials
}

func (*pipeTransport) CanDial(multiaddr.Multiaddr) bool { return true }
func (*pipeTransport) Protocols() []int                 { return []int{multiaddr.P_TCP} }
func (*pipeTransport) Proxy() bool                      { return false }

func (p *pipeTransport) Listen(at multiaddr.Multiaddr) (transport.Listener, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.own = multiaddr.StringCast(fmt.Sprintf("%s/tcp/%d", at[:1], 1+len(p.listeners)))
	l := &pipeListener{address: p.own, conns: make(chan manet.Conn)}
	l.open, l.close = context.WithCancel(context.Background())
	p.listeners[l.address.String()] = l
	return p.upgrader.UpgradeGatedMaListener(p, p.upgrader.GateMaListener(l)), nil
}

func (p *pipeTransport) Dial(ctx context.Context, address multiaddr.Multiaddr, id peer.ID) (transport.CapableConn, error) {
	p.mu.Lock()
	l, own, out, in := p.listeners[address.String()], p.own, p.carrier(p.id, id), p.carrier(id, p.id)
	p.mu.Unlock()
	if own == nil {
		own = address
	}
	near, far := bufferedPipe(out, in)
	select {
	case l.conns <- pipeConn{far, own}:
		return p.upgrader.Upgrade(ctx, p, pipeConn{near, address}, network.DirOutbound, id, &network.NullScope{})
	case <-l.open.Done():
		_ = near.Close()
		return nil, net.ErrClosed
	}
}

// bufferedPipe lets both ends write first, as a handshake does.
func bufferedPipe(out, in func(io.Writer, io.Reader)) (near, far net.Conn) {
	near, a := net.Pipe()
	far, b := net.Pipe()
	go func() { in(a, b); _ = a.Close() }()
	go func() { out(b, a); _ = b.Close() }()
	return near, far
}

// carrier returns what copies one direction of a connection. The caller holds p.mu.
func (p *pipes) carrier(from, to peer.ID) func(io.Writer, io.Reader) {
	rate, delay := p.rate, p.delay
	return func(w io.Writer, r io.Reader) {
		switch {
		case rate > 0:
			trickle(w, r, rate)
		case delay != nil:
			holdBack(w, r, func() time.Duration { return delay(from, to) }, p.ended)
		default:
			_, _ = io.Copy(w, r)
		}
	}
}

type pipeConn struct {
	net.Conn
	address multiaddr.Multiaddr
}

func (c pipeConn) LocalMultiaddr() multiaddr.Multiaddr  { return c.address }
func (c pipeConn) RemoteMultiaddr() multiaddr.Multiaddr { return c.address }

type pipeListener struct {
	address multiaddr.Multiaddr
	conns   chan manet.Conn
	open    context.Context
	close   context.CancelFunc
}

func (l *pipeListener) Multiaddr() multiaddr.Multiaddr { return l.address }
func (l *pipeListener) Addr() net.Addr                 { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }
func (l *pipeListener) Close() error                   { l.close(); return nil }

func (l *pipeListener) Accept() (manet.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.open.Done():
		return nil, net.ErrClosed
	}
}
