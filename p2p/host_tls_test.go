package p2p

import (
	"bytes"
	"crypto/rand"
	"io"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"golang.org/x/sync/errgroup"
)

type countedConn struct {
	net.Conn
	writes atomic.Int64
}

func (c *countedConn) Write(data []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(data)
}

// securedPipe has no buffer, so a write is stuck until the other end reads.
func securedPipe(t *testing.T) (client, server net.Conn, raw *countedConn) {
	near, far := net.Pipe()
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	var ends [2]timelessTLS
	for i := range ends {
		key, _, err := crypto.GenerateEd25519Key(nil)
		if err == nil {
			ends[i], err = newTimelessTLS(key)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	raw = &countedConn{Conn: near}
	var handshakes errgroup.Group
	handshakes.Go(func() (err error) { client, err = ends[0].SecureOutbound(t.Context(), raw, ends[1].self); return err })
	handshakes.Go(func() (err error) { server, err = ends[1].SecureInbound(t.Context(), far, ""); return err })
	if err := handshakes.Wait(); err != nil {
		t.Fatal(err)
	}
	return client, server, raw
}

func TestAFrameOfManyRecordsIsOneWrite(t *testing.T) {
	client, server, raw := securedPipe(t)
	for _, size := range []int{4*tlsRecord + 1, 1, tlsRecord + 1} {
		sent, before := make([]byte, size), raw.writes.Load()
		rand.Read(sent)
		go func() { _, _ = client.Write(sent) }()
		got := make([]byte, size)
		if _, err := io.ReadFull(server, got); err != nil || !bytes.Equal(got, sent) || raw.writes.Load() != before+1 {
			t.Errorf("%d bytes took %d writes: %v", size, raw.writes.Load()-before, err)
		}
	}
}

func TestCloseDoesNotWaitForAStuckWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, _, _ := securedPipe(t)
		written := make(chan error)
		go func() { _, err := client.Write(make([]byte, 2*tlsRecord)); written <- err }()
		synctest.Wait()
		start := time.Now()
		_ = client.Close()
		if err := <-written; err == nil || time.Since(start) > 0 {
			t.Errorf("after %v, the write gave %v", time.Since(start), err)
		}
	})
}
