package localnet

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

func smallCeremony(parties int) config.Ceremony {
	return config.Ceremony{Name: "test", Bits: 512, OpenSize: parties}
}

func TestCeremonyThroughProxies(t *testing.T) {
	const roundTrip = 4 * time.Millisecond
	result, err := Run(t.Context(), Options{Ceremony: smallCeremony(3), RoundTrip: roundTrip, Bandwidth: 1e8})
	if err != nil {
		t.Fatal(err)
	}
	if err := result.Certificate.Verify(); err != nil {
		t.Error(err)
	}
	for i, party := range result.Parties {
		if signer := result.Certificate.Parties[i].Name; signer != party.Name || party.BytesSent == 0 {
			t.Errorf("%s sent %d bytes, and signer %d is %s", party.Name, party.BytesSent, i, signer)
		}
	}
}

func TestUplinkIsSharedAndKnownAtBothEnds(t *testing.T) {
	up := newUplinks(1, 8000)[0]
	if first := up.reserve(100_000); up.reserve(2000).Sub(first) != 2*time.Second {
		t.Error("2,000 bytes at 8 kbit/s do not take 2 s more")
	}
	hosts, err := startHosts(2)
	defer hosts.close()
	if err != nil {
		t.Fatal(err)
	}
	roster := hosts.roster()
	closeProxies, err := delayTraffic(hosts, roster, Options{Bandwidth: 1e7}, func(error) {})
	defer closeProxies()
	if err == nil {
		err = hosts[1].Connect(t.Context(), peer.AddrInfo{ID: roster[0].ID, Addrs: roster[0].Addrs})
	}
	if err != nil {
		t.Fatal(err)
	}
	conn := hosts[1].Network().Conns()[0]
	source, _ := manet.ToNetAddr(conn.LocalMultiaddr())
	entrance, _ := manet.ToNetAddr(conn.RemoteMultiaddr())
	if hosts.dialler(source, entrance) != 1 || hosts.dialler(entrance, source) != -1 {
		t.Error("the proxy cannot tell who dialled")
	}
}

func TestSizesThatCannotFitAreRefused(t *testing.T) {
	large := config.Ceremony{Name: "test", Bits: 2048, OpenSize: 256}
	if err := CheckFits(large, 16e9); err == nil || !strings.Contains(err.Error(), "this machine has 16.0 GB; use at most") {
		t.Errorf("got %v", err)
	}
	if err := errors.Join(CheckFits(large, 0), CheckFits(config.Ceremony{Name: "test", OpenSize: 4}, 1e9)); err != nil {
		t.Error(err)
	}
}

func TestCancelStopsEveryParty(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Run(ctx, Options{Ceremony: smallCeremony(3), Progress: func(ceremony.Progress) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestOneFailureEndsTheRun(t *testing.T) {
	key := smallCeremony(2)
	key.Purpose = config.PurposeSign
	full := errors.New("disk full")
	_, err := Run(t.Context(), Options{Ceremony: key, SaveShare: func(share *threshold.Share) error {
		if share.Holder() == 2 {
			return full
		}
		return nil
	}})
	if !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
}

func TestBypassingTheProxyFailsTheRun(t *testing.T) {
	hosts, err := startHosts(2)
	defer hosts.close()
	if err != nil {
		t.Fatal(err)
	}
	ctx, fail := context.WithCancelCause(t.Context())
	defer fail(nil)
	closeProxies, err := delayTraffic(hosts, hosts.roster(), Options{RoundTrip: time.Millisecond}, fail)
	defer closeProxies()
	if err != nil {
		t.Fatal(err)
	}
	_ = hosts[0].Connect(ctx, peer.AddrInfo{ID: hosts[1].ID(), Addrs: hosts[1].Addrs()})
	if err := context.Cause(ctx); !errors.Is(err, errBypassed) {
		t.Errorf("got %v", err)
	}
}

// connectThroughProxy returns the two ends of a delayed connection.
func connectThroughProxy(t *testing.T, roundTrip time.Duration) (client, server *net.TCPConn) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	p, err := startProxy(listener.Addr().String(), cable{roundTrip: roundTrip})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.close)
	dialled, err := net.Dial("tcp", p.listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	accepted, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = dialled.Close(), accepted.Close() })
	return dialled.(*net.TCPConn), accepted.(*net.TCPConn)
}

func TestProxyDelaysBothWaysAndLosesNothing(t *testing.T) {
	const roundTrip = 100 * time.Millisecond
	client, server := connectThroughProxy(t, roundTrip)
	// All of this is written before any is read, which only a proxy with much
	// under way allows: it is more than the sockets' buffers hold.
	sent := make([]byte, 24<<20)
	_, _ = rand.Read(sent)
	if err := client.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	if _, err := client.Write(sent); err != nil {
		t.Fatal(err)
	}
	start := time.Now()
	_ = client.CloseWrite()
	if got, err := io.ReadAll(server); err != nil || !bytes.Equal(got, sent) {
		t.Fatalf("received %d of %d bytes: %v", len(got), len(sent), err)
	}
	_, _ = server.Write([]byte{1})
	if _, err := client.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	if elapsed := time.Since(start); elapsed < roundTrip {
		t.Errorf("a round trip took %v", elapsed)
	}
}
