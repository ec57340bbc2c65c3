package p2p

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// When a machine changes its address, its connections die without a word. The
// muxer is patient for minutes, and meanwhile neither end dials and new streams
// go to the dead connection. So the end that moved closes what it has stranded,
// and the other tests an old connection when the peer makes a new one.

const (
	// Connections to one address this close in time come from dials that crossed.
	sameMoment = 2 * time.Second
	// answerLimit is how long an old connection has to show that it lives.
	answerLimit = 5 * time.Second
)

// followMoves keeps the host's addresses current, and closes stranded connections.
func (h *Host) followMoves(ctx context.Context) {
	var assigned addressHistory
	for ok := true; ok; ok = waitOrDone(ctx, interfacesEvery) {
		all, err := net.InterfaceAddrs()
		if err != nil {
			continue
		}
		if !assigned.update(prefixesOf(all), time.Now()) {
			continue
		}
		h.refreshAddrs()
		for _, conn := range h.Network().Conns() {
			if local, _ := splitIP(conn.LocalMultiaddr()); assigned.replaced(local, conn.Stat().Opened) {
				_ = conn.Close() // it is dead
			}
		}
	}
}

func (h *Host) refreshAddrs() {
	lans, _ := currentLANs(h.Network()) // libp2p's list follows within a minute
	var addrs []multiaddr.Multiaddr
	for _, network := range lans {
		addrs = append(addrs, slices.DeleteFunc(network.addrs, manet.IsIP6LinkLocal)...)
	}
	h.currentAddrs.Store(&addrs)
}

// addressHistory holds the machine's IP addresses, and since when it has each.
type addressHistory map[netip.Addr]time.Time

func (history *addressHistory) update(subnets []netip.Prefix, now time.Time) (changed bool) {
	before, after := *history, addressHistory{}
	for _, subnet := range subnets {
		since, known := before[subnet.Addr()]
		if !known {
			since, changed = now, true
		}
		after[subnet.Addr()] = since
	}
	*history = after
	return changed || len(after) != len(before)
}

// replaced reports whether ip is gone and another has come since then. One that
// is merely gone may be back in a moment, with its connections intact.
func (history addressHistory) replaced(ip netip.Addr, then time.Time) bool {
	if _, assigned := history[ip]; assigned || !ip.IsGlobalUnicast() {
		return false
	}
	for other, since := range history {
		if other.Is4() == ip.Is4() && other.IsGlobalUnicast() && since.After(then) {
			return true
		}
	}
	return false
}

// dropSuperseded tests a peer's older connections whenever it has a new one.
func (h *Host) dropSuperseded(ctx context.Context) {
	suspects := make(chan network.Conn, 64)
	h.Network().Notify(&network.NotifyBundle{ConnectedF: func(all network.Network, latest network.Conn) {
		for _, conn := range all.ConnsToPeer(latest.RemotePeer()) {
			if maySupersede(latest, conn) {
				select {
				case suspects <- conn:
				default: // left to the muxer
				}
			}
		}
	}})
	h.workers.Go(func() {
		for {
			select {
			case conn := <-suspects:
				h.workers.Go(func() { closeIfSilent(ctx, conn) })
			case <-ctx.Done():
				return
			}
		}
	})
}

func maySupersede(latest, other network.Conn) bool {
	now, _ := splitIP(latest.RemoteMultiaddr())
	before, _ := splitIP(other.RemoteMultiaddr())
	// A relay hides the peer's address.
	sameAddress := now == before && !isRelayed(latest.RemoteMultiaddr())
	return latest.ID() != other.ID() && (!sameAddress || latest.Stat().Opened.Sub(other.Stat().Opened) > sameMoment)
}

// closeIfSilent begins a negotiation, which every libp2p host answers.
func closeIfSilent(ctx context.Context, conn network.Conn) {
	ctx, cancel := context.WithTimeout(ctx, answerLimit)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	stream, err := conn.NewStream(ctx)
	if err != nil {
		return
	}
	if _, err := stream.Write([]byte("\x13/multistream/1.0.0\n")); err == nil {
		_, _ = stream.Read(make([]byte, 1)) // a refusal is an answer too
	}
	_ = stream.Reset()
}
