package p2p

import (
	"io"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peerstore"
	manet "github.com/multiformats/go-multiaddr/net"
)

func TestOnlyAReplacedAddressStrandsItsConnections(t *testing.T) {
	var history addressHistory
	now, home := time.Now(), netip.MustParseAddr("10.0.0.1")
	opened := now.Add(1500 * time.Millisecond)
	for _, step := range []struct {
		what     string
		has      []string
		stranded bool
	}{
		{"at home", []string{"10.0.0.1/24", "172.17.0.1/16"}, false},
		{"Wi-Fi is off", []string{"172.17.0.1/16"}, false},
		{"waiting for DHCP", []string{"172.17.0.1/16", "169.254.0.9/16", "fd00::1/64"}, false},
		{"back, with a cable too", []string{"10.0.0.1/24", "172.17.0.1/16", "10.0.1.1/24"}, false},
		{"only the cable", []string{"172.17.0.1/16", "10.0.1.1/24"}, true},
	} {
		var subnets []netip.Prefix
		for _, subnet := range step.has {
			subnets = append(subnets, netip.MustParsePrefix(subnet))
		}
		now = now.Add(time.Second)
		if !history.update(subnets, now) || history.update(subnets, now) || history.replaced(home, opened) != step.stranded {
			t.Errorf("%s: %v", step.what, history)
		}
	}
}

// cable passes bytes on while it is not locked.
type cable struct {
	io.Writer
	cut *sync.RWMutex
}

func (c cable) Write(data []byte) (int, error) {
	c.cut.RLock()
	defer c.cut.RUnlock()
	return c.Writer.Write(data)
}

// dialByCable connects two hosts in a way that can die without a word.
func dialByCable(t *testing.T, from, to host.Host) (cut func()) {
	t.Helper()
	listener, err := manet.Listen(anyLoopbackPort[0])
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	var lock sync.RWMutex
	go func() {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		defer func() { _ = near.Close() }()
		if far, err := manet.Dial(to.Addrs()[0]); err == nil {
			go func() { _, _ = io.Copy(cable{near, &lock}, far) }()
			_, _ = io.Copy(cable{far, &lock}, near)
			_ = far.Close()
		}
	}()
	from.Peerstore().AddAddr(to.ID(), listener.Multiaddr(), peerstore.TempAddrTTL)
	if err := Dial(t.Context(), from, to.ID()); err != nil {
		t.Fatal(err)
	}
	return func() {
		lock.Lock()
		t.Cleanup(lock.Unlock)
	}
}

func TestANewConnectionEndsOnlyADeadOne(t *testing.T) {
	t.Parallel()
	h := partyHost(t, HostOptions{})
	key, id := freshKey(t)
	sameParty := func() *Host { return partyHost(t, HostOptions{Identity: key}) }
	alive := sameParty()
	mustDial(t, alive, h)
	cut := dialByCable(t, sameParty(), h)
	awaitCondition(t, "two connections", func() bool { return len(h.Network().ConnsToPeer(id)) == 2 })
	old := h.Network().ConnsToPeer(id)
	cut()
	time.Sleep(sameMoment + time.Millisecond)
	mustDial(t, sameParty(), h)
	awaitCondition(t, "the dead connection to end", old[1].IsClosed)
	pour(t, alive, h, 1<<10)
	if old[0].IsClosed() {
		t.Error("the live connection ended too")
	}
}
