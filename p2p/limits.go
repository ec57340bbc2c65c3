package p2p

import (
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"
	"github.com/libp2p/go-libp2p/x/rate"
)

const (
	// A pair has four data streams, or twelve in a small roster, and a few for control.
	// The rest is room for those of a broken run, which linger while the next one starts.
	dataStreamsPerPair = 4
	streamsPerPair     = 64
	// A pair may be connected by TCP, QUIC and a relay, from either end.
	connsPerPair = 8
	// spareGuests is room for those who come to an open ceremony in vain.
	spareGuests = 128

	// windowBudget bounds what all data streams together may have in flight
	// towards one party. A window is a promise: it costs memory only when the
	// reader falls behind.
	windowBudget = 256 << 20
	minWindow    = 256 << 10 // yamux's least
	// A message of 2 MB and no more, since any peer can fill a window that we are not reading.
	partyWindow = 2<<20 + 128<<10
	maxWindow   = 8 << 20 // towards a relay, where one circuit carries all the data streams

	// muxerBacklog streams, each with minWindow, may wait on a connection to be accepted.
	muxerBacklog = 32

	// A peer that computes on every core, or a short partition, must not look
	// dead. The ceremony has deadlines of its own.
	muxerWriteTimeout = 2 * time.Minute
	muxerKeepAlive    = 10 * time.Second
	localDialTimeout  = 5 * time.Second // libp2p's; it gives other addresses three times that
)

// hostLimits bound what peers can make a host spend.
type hostLimits struct {
	peers          int // connected at once
	streams        int // in all
	streamsPerPeer int
	window         int // of one stream, in bytes
	relays         map[peer.ID]bool
	relayWindow    int // of one stream to any of them
	// crowd stretches the timers of a large roster, whose handshakes and pings all
	// pass through one uplink, and perhaps one relay.
	crowd int
}

// stretch returns up to most times a duration that suits a few parties.
func (l hostLimits) stretch(d time.Duration, most int) time.Duration {
	return d * time.Duration(min(1+l.crowd, most))
}

func partyLimits(opts HostOptions) hostLimits {
	parties := max(opts.Parties, len(opts.Allow), 2)
	share := max(windowBudget/(dataStreamsPerPair*(parties-1)), minWindow)
	limits := hostLimits{
		peers:          parties + len(opts.Relays),
		streamsPerPeer: streamsPerPair,
		window:         min(share, partyWindow),
		relays:         setOfPeers(peer.AddrInfosToIDs(opts.Relays)),
		relayWindow:    min(share, maxWindow),
		crowd:          parties / 20,
	}
	if len(opts.Allow) == 0 {
		limits.peers += spareGuests
	}
	if len(opts.Relays) > 0 {
		limits.streamsPerPeer += 2 * limits.peers // every circuit is a stream to the relay
	}
	limits.streams = limits.peers * streamsPerPair
	return limits
}

// resourceManager counts connections and streams. That bounds memory too, since
// a stream's window never grows.
func (l hostLimits) resourceManager() (network.ResourceManager, error) {
	conns := l.peers*connsPerPair/2 + 32
	total := rcmgr.ResourceLimits{Conns: rcmgr.LimitVal(conns), Streams: rcmgr.LimitVal(l.streams)}
	limits := rcmgr.PartialLimitConfig{
		System:      total,
		PeerDefault: rcmgr.ResourceLimits{Conns: connsPerPair, Streams: rcmgr.LimitVal(l.streamsPerPeer)},
		// These write before they read, so a peer can stall them like a negotiation.
		ProtocolPeer: map[protocol.ID]rcmgr.ResourceLimits{
			identify.ID: {StreamsInbound: connsPerPair}, holepunch.Protocol: {StreamsInbound: 2},
		},
	}
	return rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(limits.Build(rcmgr.InfiniteLimits)),
		rcmgr.WithMetricsDisabled(),
		// The whole roster may sit behind one address, and arrive at once.
		rcmgr.WithConnRateLimiters(&rate.Limiter{}),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 32, ConnCount: conns}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 56, ConnCount: conns}}))
}

// NewConn makes l a multiplexer, which gives each peer the window that it needs.
func (l hostLimits) NewConn(conn net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	if l.relays[scope.Peer()] {
		l.window = l.relayWindow
	}
	return l.muxer().NewConn(conn, isServer, scope)
}

// muxer opens the window fully from the start: growing it takes more round
// trips than a ceremony has to spare.
func (l hostLimits) muxer() *yamux.Transport {
	muxer := *yamux.DefaultTransport
	muxer.InitialStreamWindowSize = uint32(l.window)
	muxer.MaxStreamWindowSize = uint32(l.window)
	muxer.AcceptBacklog = muxerBacklog
	muxer.ConnectionWriteTimeout = muxerWriteTimeout
	muxer.KeepAliveInterval = l.stretch(muxerKeepAlive, 6)
	muxer.MeasureRTTInterval = time.Hour // it serves only windows that grow
	return &muxer
}
