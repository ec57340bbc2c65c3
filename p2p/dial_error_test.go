package p2p

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// requireCause dials until the error has these words, since a loaded machine
// can turn any failure into a timeout.
func requireCause(t *testing.T, h host.Host, id peer.ID, addrs []multiaddr.Multiaddr, words string) {
	t.Helper()
	h.Peerstore().AddAddrs(id, addrs, peerstore.PermanentAddrTTL)
	var last error
	defer func() {
		if t.Failed() {
			t.Logf("the last error: %v (%v)", last, errors.Unwrap(last))
		}
	}()
	awaitCondition(t, words, func() bool {
		last = Dial(t.Context(), h, id)
		return last != nil && strings.Contains(last.Error(), words)
	})
}

func TestDialNamesTheLikelyCause(t *testing.T) {
	t.Parallel()
	// The kernel completes connections to a suspended process, too.
	suspended, err := manet.Listen(anyLoopbackPort[0])
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = suspended.Close() }()
	key, _ := freshKey(t)
	stopped := restartableNode(t, key)
	closed := stopped.AddrInfo().Addrs
	_ = stopped.Close()
	impatient := foreignHost(t, libp2p.SwarmOpts(swarm.WithDialTimeoutLocal(300*time.Millisecond)))
	for words, addrs := range map[string][]multiaddr.Multiaddr{
		"no address: it is not running": nil,
		fmt.Sprintf("nobody listens at %s: it is not running, or needs --listen", closed[0]):       closed,
		suspended.Multiaddr().String() + " accepts connections but does not answer: its process m": {closed[0], suspended.Multiaddr()},
		"a node with another identity":    partyHost(t, HostOptions{}).Addrs(),
		"it is not at the bootstrap node": circuitAddrs([]peer.AddrInfo{bootstrapNode(t, BootstrapOptions{}).AddrInfo()}),
	} {
		_, id := freshKey(t)
		requireCause(t, impatient, id, addrs, words)
	}
	_, friend := freshKey(t)
	exclusive := partyHost(t, HostOptions{Allow: []peer.ID{friend}})
	requireCause(t, partyHost(t, HostOptions{}), exclusive.ID(), exclusive.Addrs(), "may not list this node")
}

func TestDialErrorIsOnePrintableLineAndWrapsTheCause(t *testing.T) {
	strange := errors.New("two\nlines \x1b[2J" + strings.Repeat("x", 1000))
	err := explainDial(&swarm.DialError{DialErrors: []swarm.TransportError{
		{Address: multiaddr.StringCast("/ip4/127.0.0.1/tcp/1"), Cause: syscall.ECONNREFUSED},
		{Address: multiaddr.StringCast("/dns4/a\ab/tcp/1"), Cause: strange},
	}})
	if text := err.Error(); strings.ContainsAny(text, "\n\x1b\a") || len(text) > 300 || !strings.Contains(text, "lines") || !errors.Is(err, strange) {
		t.Errorf("%q", text)
	}
	if err := explainDial(context.Canceled); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
