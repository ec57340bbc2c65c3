package p2p

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
)

// timelessCertificate is valid by any clock. libp2p's own begins an hour before it
// is made, so a peer whose clock is further behind refuses it. The dates protect
// nothing: the certificate's key is made at the start, and dies with the process.
func timelessCertificate() libp2ptls.IdentityOption {
	return libp2ptls.WithCertTemplate(&x509.Certificate{
		Subject:   pkix.Name{SerialNumber: rand.Text()},
		NotBefore: time.Unix(0, 0),
		NotAfter:  time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC), // RFC 5280, section 4.1.2.5
	})
}

// timelessTLS is libp2p's TLS with that certificate, which libp2p's transport for
// TCP, unlike the one for QUIC, cannot be given. The identity does all the checking.
type timelessTLS struct {
	identity *libp2ptls.Identity
	self     peer.ID
}

func newTimelessTLS(key crypto.PrivKey) (timelessTLS, error) {
	self, err := peer.IDFromPrivateKey(key)
	if err != nil {
		return timelessTLS{}, err
	}
	identity, err := libp2ptls.NewIdentity(key, timelessCertificate())
	return timelessTLS{identity, self}, err
}

func (timelessTLS) ID() protocol.ID { return libp2ptls.ID }

func (t timelessTLS) SecureInbound(ctx context.Context, raw net.Conn, expected peer.ID) (sec.SecureConn, error) {
	return t.handshake(ctx, tls.Server, raw, expected)
}

func (t timelessTLS) SecureOutbound(ctx context.Context, raw net.Conn, expected peer.ID) (sec.SecureConn, error) {
	return t.handshake(ctx, tls.Client, raw, expected)
}

// handshake leaves it to the upgrader to close raw after an error.
func (t timelessTLS) handshake(ctx context.Context, role func(net.Conn, *tls.Config) *tls.Conn, raw net.Conn, expected peer.ID) (sec.SecureConn, error) {
	config, verified := t.identity.ConfigForPeer(expected)
	config.NextProtos = append([]string{yamux.ID}, config.NextProtos...)
	config.DynamicRecordSizingDisabled = true
	records := &gatheringConn{Conn: raw}
	conn := &tlsConn{Conn: role(records, config), records: records, self: t.self}
	if err := conn.HandshakeContext(ctx); err != nil {
		return nil, err
	}
	select {
	case conn.key = <-verified:
	default:
	}
	if conn.key == nil {
		return nil, errors.New("the handshake showed no key")
	}
	var err error
	if conn.peer, err = peer.IDFromPublicKey(conn.key); err != nil {
		return nil, err
	}
	return conn, nil
}

type tlsConn struct {
	*tls.Conn
	records    *gatheringConn
	self, peer peer.ID
	key        crypto.PubKey
}

func (c *tlsConn) Write(data []byte) (int, error) {
	if len(data) <= tlsRecord {
		return c.Conn.Write(data)
	}
	return c.records.gather(data, c.Conn.Write)
}

// Close breaks off a write that is stuck, as crypto/tls does for its own.
func (c *tlsConn) Close() error {
	if !c.records.writing.TryLock() {
		return c.records.Close()
	}
	defer c.records.writing.Unlock()
	return c.Conn.Close()
}

func (c *tlsConn) LocalPeer() peer.ID             { return c.self }
func (c *tlsConn) RemotePeer() peer.ID            { return c.peer }
func (c *tlsConn) RemotePublicKey() crypto.PubKey { return c.key }

func (c *tlsConn) ConnState() network.ConnectionState {
	if c.ConnectionState().NegotiatedProtocol != yamux.ID {
		return network.ConnectionState{}
	}
	return network.ConnectionState{StreamMultiplexer: yamux.ID, UsedEarlyMuxerNegotiation: true}
}
