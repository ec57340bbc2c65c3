package p2p

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/multiformats/go-multiaddr"
	"go.uber.org/goleak"
	"golang.org/x/sync/errgroup"
)

const sinkProtocol = "/test/sink"

func listenOn(addrs ...string) []multiaddr.Multiaddr {
	var parsed []multiaddr.Multiaddr
	for _, addr := range addrs {
		parsed = append(parsed, multiaddr.StringCast(addr))
	}
	return parsed
}

var anyLoopbackPort = listenOn("/ip4/127.0.0.1/tcp/0")

func freshKey(t testing.TB) (crypto.PrivKey, peer.ID) {
	t.Helper()
	key, _, err := crypto.GenerateEd25519Key(nil)
	if err != nil {
		t.Fatal(err)
	}
	id, err := peer.IDFromPrivateKey(key)
	if err != nil {
		t.Fatal(err)
	}
	return key, id
}

// partyHost fills in a fresh key and a loopback port.
func partyHost(t testing.TB, opts HostOptions) *Host {
	t.Helper()
	if opts.Identity == nil {
		opts.Identity, _ = freshKey(t)
	}
	if opts.Listen == nil {
		opts.Listen = anyLoopbackPort
	}
	h, err := NewHost(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.Close() })
	return h
}

// foreignHost is what a ledger might bring: libp2p with its defaults.
func foreignHost(t testing.TB, options ...libp2p.Option) host.Host {
	t.Helper()
	h, err := libp2p.New(append(options, libp2p.ListenAddrs(anyLoopbackPort...), libp2p.DisableMetrics())...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.Close() })
	return h
}

func introduceAndDial(ctx context.Context, from, to host.Host) error {
	from.Peerstore().AddAddrs(to.ID(), to.Addrs(), peerstore.PermanentAddrTTL)
	return Dial(ctx, from, to.ID())
}

func mustDial(t *testing.T, from, to host.Host) {
	t.Helper()
	if err := introduceAndDial(t.Context(), from, to); err != nil {
		t.Fatal(err)
	}
}

// awaitCondition has a deadline only to end a test that hangs.
func awaitCondition(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

// pour sends size bytes, and returns when to has read them all.
func pour(t *testing.T, from, to host.Host, size int) {
	t.Helper()
	received := make(chan int64, 1)
	to.SetStreamHandler(sinkProtocol, func(stream network.Stream) {
		n, _ := io.Copy(io.Discard, stream)
		_ = stream.Close()
		received <- n
	})
	stream, err := from.NewStream(t.Context(), to.ID(), sinkProtocol)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := stream.Write(make([]byte, size)); err != nil {
		t.Fatal(err)
	}
	_ = stream.CloseWrite()
	if n := <-received; n != int64(size) {
		t.Fatalf("%d of %d bytes arrived", n, size)
	}
	_ = stream.Close()
}

func TestHostPrefersTCPWithTLS(t *testing.T) {
	both := HostOptions{Listen: listenOn("/ip4/127.0.0.1/udp/0/quic-v1", "/ip4/127.0.0.1/tcp/0")}
	a, b := partyHost(t, HostOptions{}), partyHost(t, both)
	for _, ranked := range rankAddrs(b.Addrs()) {
		if overTCP := hasProtocol(ranked.Addr, multiaddr.P_TCP); overTCP != (ranked.Delay == 0) {
			t.Errorf("%s is dialled after %s", ranked.Addr, ranked.Delay)
		}
	}
	mustDial(t, b, a)
	if state := b.Network().ConnsToPeer(a.ID())[0].ConnState(); state.Security != "/tls/1.0.0" || !state.UsedEarlyMuxerNegotiation {
		t.Errorf("connected by %+v", state)
	}
}

func TestHostSpeaksNoiseAndQUIC(t *testing.T) {
	h := partyHost(t, HostOptions{})
	for _, other := range []host.Host{
		foreignHost(t, libp2p.Security(noise.ID, noise.New)),
		partyHost(t, HostOptions{Listen: listenOn("/ip4/127.0.0.1/udp/0/quic-v1")}),
	} {
		mustDial(t, h, other)
		pour(t, h, other, 1<<20)
		pour(t, other, h, 1<<20)
	}
}

func TestHostOffersNothingUnasked(t *testing.T) {
	for _, id := range partyHost(t, HostOptions{}).Mux().Protocols() {
		if !strings.HasPrefix(string(id), "/ipfs/id/") && !strings.HasSuffix(string(id), "/stop") {
			t.Errorf("the host serves %s", id)
		}
	}
}

func TestHostCountsBytesAtOnce(t *testing.T) {
	a, b := partyHost(t, HostOptions{}), partyHost(t, HostOptions{})
	mustDial(t, a, b)
	pour(t, a, b, 1<<20)
	const greetings = 8 << 10 // identify, and naming the protocol
	if sent := a.BytesSent(); sent < 1<<20 || sent > 1<<20+greetings || b.BytesSent() > greetings {
		t.Errorf("sent %d and %d bytes", sent, b.BytesSent())
	}
}

func TestHostRefusesStrangers(t *testing.T) {
	friend, stranger := partyHost(t, HostOptions{}), partyHost(t, HostOptions{})
	h := partyHost(t, HostOptions{Allow: []peer.ID{friend.ID()}})
	mustDial(t, friend, h)
	_ = introduceAndDial(t.Context(), stranger, h) // its side of the handshake may end before ours
	awaitCondition(t, "the stranger to be dropped", func() bool { return len(stranger.Network().Peers()) == 0 })
	if slices.Contains(h.Peerstore().Peers(), stranger.ID()) {
		t.Error("the stranger is in the peerstore")
	}
}

func TestHostNamesAnAddressThatItCannotUse(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	key, id := freshKey(t)
	// With relays, sockets have SO_REUSEPORT. Nothing is dialled: this one has no address.
	relays := []peer.AddrInfo{{ID: id}}
	first := partyHost(t, HostOptions{Relays: relays})
	defer func() { _ = first.Close() }()
	for _, addr := range append(listenOn("/ip4/127.0.0.1/udp/0", "/p2p-circuit"), first.Addrs()[0]) {
		_, err := NewHost(HostOptions{Identity: key, Listen: []multiaddr.Multiaddr{anyLoopbackPort[0], addr}, Relays: relays})
		if err == nil || !strings.Contains(err.Error(), "cannot listen on "+addr.String()) {
			t.Errorf("%s: %v", addr, err)
		}
	}
}

func TestDialIgnoresBackoff(t *testing.T) {
	key, id := freshKey(t)
	h := partyHost(t, HostOptions{})
	late := partyHost(t, HostOptions{Identity: key})
	h.Peerstore().AddAddrs(id, late.Addrs(), peerstore.PermanentAddrTTL)
	h.Network().(*swarm.Swarm).Backoff().AddBackoff(id, late.Addrs()[0])
	if err := h.Connect(t.Context(), peer.AddrInfo{ID: id}); !errors.Is(err, swarm.ErrDialBackoff) {
		t.Fatalf("libp2p does not back off: %v", err)
	}
	if err := Dial(t.Context(), h, id); err != nil {
		t.Fatal(err)
	}
}

func TestCrossingDialsBothSucceed(t *testing.T) {
	for range 10 {
		a, b := partyHost(t, HostOptions{}), partyHost(t, HostOptions{})
		var dials errgroup.Group
		dials.Go(func() error { return introduceAndDial(t.Context(), a, b) })
		dials.Go(func() error { return introduceAndDial(t.Context(), b, a) })
		if err := dials.Wait(); err != nil {
			t.Fatal(err)
		}
		// Dials can collide only if both come from the listening ports.
		for _, conn := range a.Network().ConnsToPeer(b.ID()) {
			if conn.LocalMultiaddr().Equal(a.Addrs()[0]) && conn.RemoteMultiaddr().Equal(b.Addrs()[0]) {
				t.Fatal("dialled from the listening port")
			}
		}
	}
}

func acceptStream(resources network.ResourceManager, from peer.ID) error {
	stream, err := resources.OpenStream(from, network.DirInbound)
	if err != nil {
		return err
	}
	return stream.SetProtocol(sinkProtocol)
}

func TestLimitsAdmitARosterBehindOneAddress(t *testing.T) {
	const parties = 256
	resources := partyHost(t, HostOptions{Parties: parties}).Network().ResourceManager()
	for _, address := range listenOn("/ip4/192.0.2.1/tcp/1", "/ip6/2001:db8::1/tcp/1") {
		for i := range parties - 1 {
			id := peer.ID(address.String() + string(rune(i)))
			conn, err := resources.OpenConnection(network.DirInbound, true, address)
			if err == nil {
				err = conn.SetPeer(id)
			}
			for range 4 * dataStreamsPerPair {
				err = errors.Join(err, acceptStream(resources, id))
			}
			if err != nil {
				t.Fatalf("party %d at %s: %v", i, address, err)
			}
		}
	}
}

func TestLimitsStopAGreedyPeer(t *testing.T) {
	resources := partyHost(t, HostOptions{Parties: 4}).Network().ResourceManager()
	for i := range streamsPerPair + 1 {
		if err := acceptStream(resources, "greedy"); (err == nil) != (i < streamsPerPair) {
			t.Fatalf("stream %d: %v", i, err)
		}
	}
}

func TestHostKeepsALargeRosterConnected(t *testing.T) {
	parties := 200 // libp2p's default connection manager trims from 192
	if testing.Short() {
		parties = 20
	}
	h := partyHost(t, HostOptions{Parties: parties})
	for range parties - 1 {
		mustDial(t, partyHost(t, HostOptions{}), h)
	}
	h.ConnManager().TrimOpenConns(t.Context())
	if n := len(h.Network().Peers()); n != parties-1 {
		t.Errorf("%d of %d peers are connected", n, parties-1)
	}
}

func TestWindowsSumToTheBudget(t *testing.T) {
	for parties := 2; parties <= 256; parties++ {
		muxer := partyLimits(HostOptions{Parties: parties}).muxer()
		window := int(muxer.MaxStreamWindowSize)
		if window*dataStreamsPerPair*(parties-1) > windowBudget || parties <= 32 && window < 2<<20 {
			t.Errorf("%d parties: a window of %d bytes", parties, window)
		}
	}
}

// With libp2p's muxer, the write blocks after 256 KiB.
func TestWholeMessageLeavesWhileThePeerIsBusy(t *testing.T) {
	a, b := partyHost(t, HostOptions{Parties: 4}), partyHost(t, HostOptions{Parties: 4})
	mustDial(t, a, b)
	accepted := make(chan network.Stream, 1)
	b.SetStreamHandler(sinkProtocol, func(stream network.Stream) { accepted <- stream })
	stream, err := a.NewStream(t.Context(), b.ID(), sinkProtocol)
	if err != nil {
		t.Fatal(err)
	}
	message := bytes.Repeat([]byte("OT"), 1<<20)
	_ = stream.SetDeadline(time.Now().Add(time.Minute))
	if _, err := stream.Write(message); err != nil {
		t.Fatal(err)
	}
	_ = stream.CloseWrite()
	if got, err := io.ReadAll(<-accepted); err != nil || !bytes.Equal(got, message) {
		t.Errorf("read %d bytes: %v", len(got), err)
	}
}

func TestOnlyARelayGetsAWideWindow(t *testing.T) {
	for _, isRelay := range []bool{false, true} {
		sender, opts := partyHost(t, HostOptions{}), HostOptions{}
		if isRelay {
			opts.Relays = []peer.AddrInfo{{ID: sender.ID()}}
		}
		receiver := partyHost(t, opts)
		mustDial(t, sender, receiver)
		receiver.SetStreamHandler(sinkProtocol, func(network.Stream) {})
		stream, err := sender.NewStream(t.Context(), receiver.ID(), sinkProtocol)
		if err != nil {
			t.Fatal(err)
		}
		// Only the write that must block is cut short.
		_ = stream.SetDeadline(time.Now().Add(map[bool]time.Duration{false: 300 * time.Millisecond, true: time.Minute}[isRelay]))
		if n, err := stream.Write(make([]byte, 2*partyWindow)); (err == nil) != isRelay {
			t.Errorf("a relay: %v; %d unread bytes were taken: %v", isRelay, n, err)
		}
	}
}

func TestMuxerSurvivesAFrozenPeer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		muxer := partyLimits(HostOptions{}).muxer()
		conn, err := muxer.NewConn(near, false, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _, _ = far.Close(), conn.Close() }()
		if time.Sleep(90 * time.Second); conn.IsClosed() {
			t.Error("the connection ended within 90 s of silence")
		}
		if time.Sleep(10 * time.Minute); !conn.IsClosed() {
			t.Error("the connection outlasts 10 minutes of silence")
		}
	})
}

func BenchmarkHostStartAndClose(b *testing.B) {
	key, _ := freshKey(b)
	b.Run("ours", func(b *testing.B) {
		for b.Loop() {
			_ = partyHost(b, HostOptions{Identity: key}).Close()
		}
	})
	b.Run("libp2p.New", func(b *testing.B) {
		for b.Loop() {
			_ = foreignHost(b, libp2p.Identity(key)).Close()
		}
	})
}
