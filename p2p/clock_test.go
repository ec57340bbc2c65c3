package p2p

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	libp2pquic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/multiformats/go-multistream"
	"github.com/quic-go/quic-go"
)

// certificateAt shakes hands as a libp2p host would, and returns what it is shown.
func certificateAt(t *testing.T, addr multiaddr.Multiaddr) []*x509.Certificate {
	t.Helper()
	key, _ := freshKey(t)
	identity, err := libp2ptls.NewIdentity(key)
	if err != nil {
		t.Fatal(err)
	}
	config, _ := identity.ConfigForPeer("")
	_, address, _ := manet.DialArgs(addr[:2])
	if hasProtocol(addr, multiaddr.P_UDP) {
		conn, err := quic.DialAddr(t.Context(), address, config, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = conn.CloseWithError(0, "") }()
		return conn.ConnectionState().TLS.PeerCertificates
	}
	raw, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = raw.Close() }()
	conn := tls.Client(raw, config)
	if err = multistream.SelectProtoOrFail(libp2ptls.ID, raw); err == nil {
		err = conn.HandshakeContext(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return conn.ConnectionState().PeerCertificates
}

func TestAPeerWithAWrongClockAcceptsOurCertificates(t *testing.T) {
	h := partyHost(t, HostOptions{Listen: listenOn("/ip4/127.0.0.1/udp/0/quic-v1", "/ip4/127.0.0.1/tcp/0")})
	for _, addr := range h.Addrs() {
		chain := certificateAt(t, addr)
		synctest.Test(t, func(t *testing.T) { // whose clock starts in 2000
			for range 2 {
				if _, err := libp2ptls.PubKeyFromCertChain(chain); err != nil {
					t.Errorf("%s in %d: %v", addr, time.Now().Year(), err)
				}
				time.Sleep(130 * 365 * 24 * time.Hour)
			}
		})
	}
}

func TestDialBlamesTheClockOfAnotherKindOfHost(t *testing.T) {
	t.Parallel()
	twoHoursAhead := libp2pquic.WithTLSIdentityOption(libp2ptls.WithCertTemplate(&x509.Certificate{
		NotBefore: time.Now().Add(time.Hour), NotAfter: time.Now().AddDate(100, 0, 0),
	}))
	ahead, err := libp2p.New(libp2p.Transport(libp2pquic.NewTransport, twoHoursAhead),
		libp2p.ListenAddrStrings("/ip4/127.0.0.1/udp/0/quic-v1"), libp2p.DisableMetrics())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = ahead.Close() }()
	h := partyHost(t, HostOptions{Listen: listenOn("/ip4/127.0.0.1/udp/0/quic-v1")})
	requireCause(t, h, ahead.ID(), ahead.Addrs(), "its clock or this machine's is wrong")
	requireCause(t, ahead, h.ID(), h.Addrs(), "clock")
}

func TestARelaySlotOutlastsAWrongClock(t *testing.T) {
	slot, err := client.Reserve(t.Context(), partyHost(t, HostOptions{}), bootstrapNode(t, BootstrapOptions{}).AddrInfo())
	if err != nil || time.Until(slot.Expiration) < 26*time.Hour { // the widest gap between time zones
		t.Errorf("%+v: %v", slot, err)
	}
}
