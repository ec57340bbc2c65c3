package link

import (
	"bytes"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/libp2p/go-libp2p/core/host"

	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/ceremony/internal/wire"
)

func TestBroadcastSurvivesLoss(t *testing.T) {
	for name, oneIn := range map[string]int64{"a fifth": 5, "all": 1} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var seen atomic.Int64
			sessions := newSessions(t, 3, pubsub.WithFloodPublish(true),
				pubsub.WithAppSpecificRpcInspector(func(_ peer.ID, rpc *pubsub.RPC) error {
					if len(rpc.Publish) > 0 && seen.Add(1)%oneIn == 0 {
						return errors.New("lost")
					}
					return nil
				}))
			awaitTopic(t, sessions)
			runRounds(t, sessions, 3*window)
			if seen.Load() < 50 {
				t.Errorf("only %d chunks went by gossip", seen.Load())
			}
		})
	}
}

// A party whose run has ended must not strand one member because it has lost another.
func TestRepairsOutlastAnotherMembersStream(t *testing.T) {
	t.Parallel()
	sessions := newSessions(t, 3)
	runRounds(t, sessions, 1)
	if _, _, err := sessions[0].keep(0, []byte("last")); err != nil { // and no gossip brings it
		t.Fatal(err)
	}
	sessions[0].lose(sessions[0].members[2], errors.New("reset"))
	if message, err := sessions[1].Receive(bounded(t), 0, 0); string(message) != "last" {
		t.Errorf("got %q, %v", message, err)
	}
}

func TestBrokenSessionStillTakesStreams(t *testing.T) {
	t.Parallel()
	sessions := newSessions(t, 3)
	runRounds(t, sessions, 1)
	var roster []peer.ID
	for _, s := range sessions {
		roster = append(roster, s.transport.host.ID())
	}
	for i, s := range sessions {
		sessions[i] = orPanic(s.transport.Prepare(AttemptID{2}, roster))
	}
	broken := sessions[1]
	broken.lose(broken.members[2], errors.New("reset"))
	sessions[0].Start()
	select {
	case <-broken.members[0].streams[0].ready:
	case <-sessions[0].Done():
		t.Errorf("the first member gets %v", sessions[0].Err())
	}
}

// With asking put off for good, our own pubsub must deliver everything, and once.
func TestOwnGossipLosesNothing(t *testing.T) {
	t.Parallel()
	const rounds = 3 * window
	sessions := newSessions(t, 4)
	awaitTopic(t, sessions)
	for _, s := range sessions {
		s.patience.Store(int64(time.Hour))
	}
	runRounds(t, sessions, rounds)
	for _, s := range sessions {
		if time.Duration(s.patience.Load()) != time.Hour {
			t.Error("a chunk came by repair")
		}
		payload := 0
		for round := range rounds {
			payload += testLanes * (len(sessions) - 1) * len(roundMessage(s.self, 0, round))
		}
		if sent := int(s.transport.BytesSent()); sent < payload || sent > payload*101/100 {
			t.Errorf("sent %d bytes for %d", sent, payload)
		}
	}
}

func TestAskingIsAnsweredOnce(t *testing.T) {
	t.Parallel()
	s := newSessions(t, 2)[0]
	asker := newMember("asker", 1, testLanes)
	ask := func(sequence byte) {
		if err := s.serveRepair(asker, wire.Ask, []byte{0, 0, 0, 0, sequence}); err != nil {
			t.Fatal(err)
		}
	}
	if ask(0); len(asker.repairs) != 0 {
		t.Error("answered for a broadcast that does not exist")
	}
	for range window + 1 {
		_, _, _ = s.keep(0, []byte("message"))
	}
	for _, sequence := range []byte{0, 1, 1, 1, window + 1} {
		ask(sequence)
	}
	if len(asker.repairs) != 1 {
		t.Errorf("%d answers, want 1", len(asker.repairs))
	}
}

func gossipTo(s *Session, from peer.ID, data []byte) pubsub.ValidationResult {
	return s.transport.gossip.validate(s.ctx, from, &pubsub.Message{Message: &pb.Message{Data: data}})
}

func TestValidator(t *testing.T) {
	t.Parallel()
	sessions := newSessions(t, 3, pubsub.WithFloodPublish(false))
	sender, relay, s := sessions[0], sessions[1].transport.host.ID(), sessions[2]
	from := sender.transport.host.ID()
	good := signedChunk(sender, "good", unchanged)
	for name, data := range map[string][]byte{
		"of another ceremony": signedChunk(sender, "bad", func(h *header) { h.Attempt[0]++ }),
		"far ahead":           signedChunk(sender, "bad", func(h *header) { h.Sequence = window }),
		"of no lane":          signedChunk(sender, "bad", func(h *header) { h.Lane = testLanes }),
		"of no member":        signedChunk(sender, "bad", func(h *header) { h.Sender = 3 }),
		"our own":             signedChunk(s, "bad", unchanged),
		"too many chunks":     signedChunk(sender, string(make([]byte, 4*chunkData)), unchanged),
		"oversized":           append(slices.Clone(good), make([]byte, chunkData)...),
		"truncated":           good[:60],
	} {
		if got := gossipTo(s, from, data); got != pubsub.ValidationIgnore {
			t.Errorf("a chunk that is %s gets %v", name, got)
		}
	}
	if gossipTo(s, "stranger", good) != pubsub.ValidationIgnore {
		t.Error("a stranger may publish")
	}
	relabelled := signedChunk(sender, "bad", func(h *header) { h.Attempt[0]++ })
	relabelled[0]--
	if gossipTo(s, relay, relabelled) != pubsub.ValidationReject || gossipTo(s, relay, good) != pubsub.ValidationIgnore {
		t.Error("a chunk of another ceremony passes for ours, or its relay is still heard")
	}

	if gossipTo(s, from, good) != pubsub.ValidationAccept || string(orPanic(s.Receive(bounded(t), 0, 0))) != "good" {
		t.Fatal("a good chunk does not arrive")
	}
	nextRound := slices.Clone(good)
	nextRound[len(s.attempt)+5]++
	if gossipTo(s, from, good) != pubsub.ValidationIgnore || gossipTo(s, from, nextRound) != pubsub.ValidationReject {
		t.Error("a chunk of the last round is taken")
	}
	if _, _, ok := s.members[0].inboxes[0].take(); ok || s.Err() != nil {
		t.Errorf("a replay was delivered, or broke the session: %v", s.Err())
	}
}

func TestCopiesOfAChunkShareAGossipID(t *testing.T) {
	t.Parallel()
	s := newSessions(t, 2)[0]
	id := func(data []byte) string { return messageID(&pb.Message{Data: data}) }
	otherKey, _, _ := crypto.GenerateEd25519Key(nil)
	original := signedChunk(s, "one", unchanged)
	forged := orPanic(split(header{Attempt: s.attempt}, []byte("one"), otherKey))[0]
	if id(forged) != id(original) {
		t.Error("another signature makes another message")
	}
	if id(original) == id(signedChunk(s, "two", unchanged)) || id(original) == id(signedChunk(s, "one", func(h *header) { h.Lane++ })) {
		t.Error("different chunks pass for copies")
	}
}

func TestEquivocation(t *testing.T) {
	t.Parallel()
	sessions := newSessions(t, 4)
	cheat, id := sessions[0], sessions[0].transport.host.ID()
	gossipTo(sessions[1], id, signedChunk(cheat, "yes", unchanged))
	gossipTo(sessions[2], id, signedChunk(cheat, "no", unchanged))
	convicts := func(s *Session, evidence []byte) bool {
		s.Examine(evidence)
		proof := s.Equivocation()
		return proof != nil && proof[0].Sender == 0
	}
	evidence := sessions[1].Headers(1000)
	forged := slices.Clone(evidence)
	forged[len(forged)-1] ^= 1
	if convicts(sessions[1], evidence) || convicts(sessions[1], forged) || convicts(sessions[3], append(forged, evidence...)) {
		t.Error("convicted without two signatures")
	}
	if !convicts(sessions[2], evidence) {
		t.Error("two different broadcasts convict nobody")
	}
	gossipTo(sessions[1], id, signedChunk(cheat, "no", unchanged))
	if failure, ok := errors.AsType[*PeerError](sessions[1].Err()); !ok || !failure.Proven || failure.Peer != id {
		t.Errorf("receiving both gives %v", sessions[1].Err())
	}
}

// FuzzChunk feeds one input to everything that a member can send a session.
func FuzzChunk(f *testing.F) {
	sessions := newSessions(f, 2)
	s, genuine := sessions[1], signedChunk(sessions[0], "genuine", unchanged)
	if err := s.serveRepair(s.members[0], wire.Chunk, genuine); err != nil {
		f.Fatal(err)
	}
	f.Add(genuine)
	f.Add(genuine[:len(genuine)-1])
	f.Add(s.Headers(1000))
	f.Add([]byte{1, 0, 0, 0, 0})
	f.Add(markPayload(0, -1<<63))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, ok := parseChunk(data); ok && !bytes.Equal(c.marshal(), data) {
			t.Error("two encodings of one chunk")
		}
		_ = s.serveRepair(s.members[0], wire.Ask, data)
		_ = s.serveRepair(s.members[0], wire.Chunk, data)
		_ = s.serveRepair(s.members[0], wire.Echo, data)
		s.Examine(data)
		if s.Equivocation() != nil || len(s.recentHeaders()) != 1 {
			t.Error("a chunk that nobody signed has had an effect")
		}
	})
}

// A pubsub resets a stream on which a message is too large, and soon gives the peer up.
func TestSparesAPubSubWithSmallMessages(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		sessions := sessionsOn(t, []host.Host{plainHost(t), plainHost(t)}, func(h host.Host) *pubsub.PubSub {
			return orPanic(pubsub.NewFloodSub(t.Context(), h, pubsub.WithMaxMessageSize(1024)))
		})
		blocks := orPanic(sessions[0].transport.opts.PubSub.Join("blocks"))
		subscription := orPanic(orPanic(sessions[1].transport.opts.PubSub.Join("blocks")).Subscribe())
		awaitTopic(t, sessions)
		for size := 400; size < testBroadcast; size += size / 8 {
			if err := errors.Join(sessions[0].Broadcast(t.Context(), 0, make([]byte, size)), blocks.Publish(t.Context(), []byte("block"))); err != nil {
				t.Fatal(err)
			}
			orPanic(sessions[1].Receive(bounded(t), 0, 0))
			if _, err := subscription.Next(bounded(t)); err != nil {
				t.Fatalf("a block is lost after a broadcast of %d bytes", size)
			}
		}
	})
}
