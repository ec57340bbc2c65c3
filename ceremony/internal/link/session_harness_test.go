package link

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/errgroup"

	"github.com/biprime/biprime/ceremony/internal/simulated"
)

const (
	testLanes     = 2
	testBroadcast = 2*chunkData + 100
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

// plainHost has libp2p's defaults, on loopback.
func plainHost(t testing.TB) host.Host {
	h := orPanic(libp2p.New(libp2p.DisableMetrics(),
		simulated.Transport(t), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")))
	t.Cleanup(func() { _ = h.Close() })
	return h
}

func addressOf(h host.Host) peer.AddrInfo { return peer.AddrInfo{ID: h.ID(), Addrs: h.Addrs()} }

// newSessions starts a session among n hosts. With options, each has a pubsub of its own.
func newSessions(t testing.TB, n int, callers ...pubsub.Option) []*Session {
	hosts := make([]host.Host, n)
	for i := range hosts {
		hosts[i] = plainHost(t)
	}
	if callers == nil {
		return sessionsOn(t, hosts, nil)
	}
	return sessionsOn(t, hosts, func(h host.Host) *pubsub.PubSub { return orPanic(pubsub.NewGossipSub(t.Context(), h, callers...)) })
}

// sessionsOn sorts hosts, and starts a session among them. pubSubOf may be nil.
func sessionsOn(t testing.TB, hosts []host.Host, pubSubOf func(host.Host) *pubsub.PubSub) []*Session {
	n, roster := len(hosts), make([]peer.ID, len(hosts))
	slices.SortFunc(hosts, func(a, b host.Host) int { return strings.Compare(string(a.ID()), string(b.ID())) })
	for i, h := range hosts {
		roster[i] = h.ID()
	}
	var sessions []*Session
	for _, h := range hosts {
		opts := TransportOptions{Name: "test", Listed: roster, Parties: n, Lanes: testLanes, MaxBroadcast: testBroadcast}
		if pubSubOf != nil {
			opts.PubSub = pubSubOf(h)
		}
		transport := orPanic(NewTransport(h, opts))
		t.Cleanup(transport.Close)
		sessions = append(sessions, orPanic(transport.Prepare(AttemptID{1}, roster)))
	}
	for i, h := range hosts {
		for _, earlier := range hosts[:i] {
			if err := h.Connect(bounded(t), addressOf(earlier)); err != nil {
				t.Fatal(err)
			}
		}
	}
	for _, s := range sessions {
		s.Start()
	}
	return sessions
}

// awaitTopic returns when every session would publish to all the others.
func awaitTopic(t testing.TB, sessions []*Session) {
	ctx := bounded(t)
	for _, s := range sessions {
		for len(s.transport.gossip.topic.ListPeers()) < len(sessions)-1 {
			if time.Sleep(5 * time.Millisecond); ctx.Err() != nil { // pubsub has no event for its outbound streams
				t.Fatal("the topic never filled")
			}
		}
	}
}

func roundMessage(sender, lane, round int) []byte {
	sizes := []int{0, 40, chunkData, chunkData + 1, testBroadcast}
	return bytes.Repeat([]byte{byte(sender<<6 | lane<<5 | round)}, sizes[(sender+round)%len(sizes)])
}

// runRounds has everyone broadcast and check rounds on every lane at once.
func runRounds(t *testing.T, sessions []*Session, rounds int) {
	group, ctx := errgroup.WithContext(bounded(t))
	oneRound := func(s *Session, lane, round int) error {
		if err := s.Broadcast(ctx, lane, roundMessage(s.self, lane, round)); err != nil {
			return err
		}
		for _, m := range s.byID {
			got, err := s.Receive(ctx, lane, m.index)
			if err != nil {
				return err
			}
			if !bytes.Equal(got, roundMessage(m.index, lane, round)) {
				t.Errorf("%d got a wrong message from %d in round %d", s.self, m.index, round)
			}
		}
		return nil
	}
	for _, s := range sessions {
		for lane := range testLanes {
			group.Go(func() (err error) {
				for round := 0; round < rounds && err == nil; round++ {
					err = oneRound(s, lane, round)
				}
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
}

// signedChunk returns the first chunk of a broadcast by s, with its header changed before signing.
func signedChunk(s *Session, message string, change func(*header)) []byte {
	h := header{Attempt: s.attempt, Sender: s.self}
	change(&h)
	return orPanic(split(h, []byte(message), s.transport.key))[0]
}

func unchanged(*header) {}
