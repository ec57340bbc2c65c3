package lobby

import (
	"context"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/simulated"
)

// bounded returns a context that ends only if a test hangs.
func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func orPanic[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// plainHost has libp2p's defaults, on loopback. With a nil key it gets a new one.
func plainHost(t testing.TB, key crypto.PrivKey) host.Host {
	if key == nil {
		key, _, _ = crypto.GenerateEd25519Key(nil)
	}
	h := orPanic(libp2p.New(libp2p.Identity(key), libp2p.DisableMetrics(),
		simulated.Transport(t), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")))
	t.Cleanup(func() { _ = h.Close() })
	return h
}

func addressOf(h host.Host) peer.AddrInfo { return peer.AddrInfo{ID: h.ID(), Addrs: h.Addrs()} }
