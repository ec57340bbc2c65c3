package link

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

var errUnwanted = errors.New("not wanted in this ceremony")

// startPrivate starts a gossipsub under a protocol ID of the ceremony's own, so
// that it cannot displace the handlers of another pubsub on the host.
//
// All parties are connected to each other, so it publishes to all of them and
// keeps no mesh: forwarding would only multiply the traffic. Chunks carry their
// own signature, so it adds none.
func (g *gossip) startPrivate() error {
	t := g.transport
	ctx, cancel := context.WithCancel(context.Background())
	h := &privateHost{Host: t.host, listed: t.opts.Listed, protocol: wire.Protocol(t.opts.Name, "meshsub"), ctx: ctx, cancel: cancel}

	params := pubsub.DefaultGossipSubParams()
	params.D, params.Dlo, params.Dhi, params.Dout, params.Dscore = 0, 0, 0, 0, 0
	params.Dlazy, params.GossipFactor, params.Connectors = 0, 0, 0
	params.HistoryLength, params.HistoryGossip = 1, 1
	params.IDontWantMessageThreshold = math.MaxInt
	// An honest party has at most two broadcasts under way on each lane.
	burst := 2 * t.opts.Lanes * chunksIn(t.opts.MaxBroadcast)

	ps, err := pubsub.NewGossipSubWithRouter(ctx, h, pubsub.DefaultGossipSubRouter(h),
		pubsub.WithGossipSubProtocols([]protocol.ID{h.protocol}, func(f pubsub.GossipSubFeature, _ protocol.ID) bool {
			return f == pubsub.GossipSubFeatureMesh
		}),
		pubsub.WithGossipSubParams(params),
		pubsub.WithFloodPublish(true),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign),
		pubsub.WithNoAuthor(),
		pubsub.WithMessageIdFn(messageID),
		pubsub.WithSeenMessagesTTL(10*time.Second),
		pubsub.WithMaxMessageSize(maxChunkSize+1024),
		pubsub.WithMaxControlMessageSize(1024),
		pubsub.WithPeerOutboundQueueSize(2*burst),
		pubsub.WithValidateQueueSize(t.opts.Parties*burst),
		pubsub.WithValidateWorkers(2),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(g.name)),
		pubsub.WithAppSpecificRpcInspector(g.inspect),
	)
	if err != nil {
		h.close()
		return err
	}
	g.pubsub, g.private = ps, h
	return nil
}

// messageID leaves the signature out. That of a duplicate is never checked, so a
// member could otherwise fill pubsub's cache of IDs with copies of one chunk.
func messageID(m *pb.Message) string {
	c, ok := parseChunk(m.Data)
	if !ok {
		return ""
	}
	c.hash()
	return string(c.Message())
}

// inspect drops what the validator would, before pubsub hashes or queues it.
func (g *gossip) inspect(from peer.ID, rpc *pubsub.RPC) error {
	if rpc.Control != nil {
		return errUnwanted
	}
	for _, message := range rpc.Publish {
		if _, relay, c := g.screen(from, message.Data); c == nil || c.Sender != relay.index {
			return errUnwanted
		}
	}
	return nil
}

// privateHost is the host as our own pubsub sees it. It keeps strangers out,
// and ends the streams and the handler, which pubsub would leave behind.
type privateHost struct {
	host.Host
	listed   []peer.ID
	protocol protocol.ID
	ctx      context.Context
	cancel   context.CancelFunc
}

func (h *privateHost) admits(id peer.ID) bool {
	return len(h.listed) == 0 || slices.Contains(h.listed, id)
}

func (h *privateHost) SetStreamHandler(id protocol.ID, handler network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(stream network.Stream) {
		if !h.admits(stream.Conn().RemotePeer()) {
			_ = stream.Reset()
			return
		}
		stop := context.AfterFunc(h.ctx, func() { _ = stream.Reset() })
		defer stop()
		handler(stream)
	})
}

func (h *privateHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	if !h.admits(id) {
		return nil, errUnwanted
	}
	stream, err := h.Host.NewStream(network.WithNoDial(ctx, "the lobby dials"), id, protocols...)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(h.ctx, func() { _ = stream.Reset() })
	return &watchedStream{Stream: stream, stop: stop}, nil
}

// watchedStream stops being watched once pubsub has reset it, as it does with
// every stream that it opened and finds dead.
type watchedStream struct {
	network.Stream
	stop func() bool
}

func (s *watchedStream) Reset() error {
	s.stop()
	return s.Stream.Reset()
}

func (h *privateHost) close() {
	if h != nil {
		h.RemoveStreamHandler(h.protocol)
		h.cancel()
	}
}
