package link

import (
	"context"
	"errors"
	"fmt"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

// maxGuestChunk keeps what we put on the caller's pubsub under 1 KiB, with its
// envelope. We cannot learn its limit, and a message over that makes a peer reset
// the stream that carries the caller's own messages too.
const maxGuestChunk = 768

// gossip is a transport's place on a pubsub topic.
//
// Chunks are taken from the validator, not from the subscription, whose queue
// would be one more place to lose them.
type gossip struct {
	transport    *Transport
	pubsub       *pubsub.PubSub
	name         string
	topic        *pubsub.Topic
	subscription *pubsub.Subscription
	private      *privateHost // nil if the pubsub is the caller's
}

func joinGossip(t *Transport) (*gossip, error) {
	g := &gossip{transport: t, pubsub: t.opts.PubSub, name: string(wire.Protocol(t.opts.Name, "broadcast"))}
	if g.pubsub == nil {
		if err := g.startPrivate(); err != nil {
			return nil, fmt.Errorf("starting pubsub: %w", err)
		}
	}
	if err := g.join(); err != nil {
		g.private.close()
		return nil, fmt.Errorf("joining the ceremony's topic: %w", err)
	}
	return g, nil
}

func (g *gossip) join() error {
	err := g.pubsub.RegisterTopicValidator(g.name, g.validate, pubsub.WithValidatorInline(true))
	if err != nil {
		return err
	}
	if g.topic, err = g.pubsub.Join(g.name); err != nil {
		return errors.Join(err, g.pubsub.UnregisterTopicValidator(g.name))
	}
	g.subscription, err = g.topic.Subscribe(pubsub.WithMessageFilter(func(*pubsub.Message) bool { return false }))
	if err != nil {
		return errors.Join(err, g.topic.Close(), g.pubsub.UnregisterTopicValidator(g.name))
	}
	return nil
}

func (g *gossip) leave() {
	if g.private != nil {
		g.private.close()
		return
	}
	g.subscription.Cancel()
	if err := errors.Join(g.topic.Close(), g.pubsub.UnregisterTopicValidator(g.name)); err != nil {
		log.Debugw("cannot leave the topic", "error", err) // as when the caller's pubsub has ended first
	}
}

// validate delivers a chunk, and says whether pubsub should pass it on. The
// caller's pubsub may publish to its mesh alone, and so needs us to; ours sends
// everything to everyone itself.
func (g *gossip) validate(_ context.Context, from peer.ID, message *pubsub.Message) pubsub.ValidationResult {
	if from == g.transport.host.ID() {
		return pubsub.ValidationAccept
	}
	s, relay, c := g.screen(from, message.Data)
	if c == nil {
		return pubsub.ValidationIgnore
	}
	relay.noteHeard()
	fresh, err := s.deliver(c, byGossip)
	switch {
	case errors.Is(err, errBadSignature):
		relay.muted.Store(true) // an honest party checks what it passes on
		return pubsub.ValidationReject
	case fresh && g.private == nil:
		return pubsub.ValidationAccept
	default:
		return pubsub.ValidationIgnore
	}
}

// screen makes the checks that cost next to nothing. It returns a nil chunk
// unless data comes from a member, and is for the current attempt and due soon.
func (g *gossip) screen(from peer.ID, data []byte) (*Session, *member, *chunk) {
	s := g.transport.session.Load()
	if s == nil {
		return nil, nil, nil
	}
	relay := s.byID[from]
	if relay == nil || relay.muted.Load() {
		return nil, nil, nil
	}
	c, ok := parseChunk(data)
	if !ok || !s.fits(&c.header) || !s.inWindow(&c.header) {
		return nil, nil, nil
	}
	return s, relay, c
}

// publish gossips chunks, and returns the peers that they are bound for.
func (g *gossip) publish(ctx context.Context, chunks [][]byte) []peer.ID {
	if g.private == nil && len(chunks[0]) > maxGuestChunk {
		return nil
	}
	subscribers := g.topic.ListPeers()
	for _, c := range chunks {
		if err := g.topic.Publish(ctx, c); err != nil {
			log.Debugw("cannot publish", "error", err)
			return nil
		}
	}
	return subscribers
}
