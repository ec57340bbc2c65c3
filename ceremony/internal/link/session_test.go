package link

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

func TestCancelledStreamIsLocal(t *testing.T) {
	t.Parallel()
	sessions := newSessions(t, 2)
	ctx, cancel := context.WithCancel(bounded(t))
	ours, theirs := orPanic(sessions[0].Stream(ctx, 1, 1)), orPanic(sessions[1].Stream(bounded(t), 1, 0))
	orPanic(ours.Write([]byte("last")))
	go cancel()
	if _, err := ours.Read(make([]byte, 1)); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled read gives %v", err)
	}
	got := make([]byte, 4)
	if orPanic(io.ReadFull(theirs, got)); string(got) != "last" {
		t.Errorf("read %q", got)
	}
	orPanic(theirs.Write([]byte("unread")))
	runRounds(t, sessions, 1)

	sessions[0].Close()
	_, err := theirs.Read(got)
	if failure, ok := errors.AsType[*PeerError](err); !ok || failure.Proven || failure.Peer != sessions[0].transport.host.ID() {
		t.Errorf("reading from a closed session gives %v", err)
	}
}

func TestUnwantedSessionStreamsAreRefused(t *testing.T) {
	t.Parallel()
	sessions := newSessions(t, 2)
	runRounds(t, sessions, 1)
	orPanic(sessions[1].Stream(bounded(t), 0, 0))
	member, target, stranger := sessions[0].transport.host, sessions[1].transport.host, plainHost(t)
	if err := stranger.Connect(bounded(t), addressOf(target)); err != nil {
		t.Fatal(err)
	}
	refused := func(what string, first []byte, stream network.Stream, err error) {
		if err == nil {
			_, _ = stream.Write(first)
			_, err = stream.Read(make([]byte, 1))
		}
		if !errors.Is(err, network.ErrReset) {
			t.Errorf("%s: %v", what, err)
		}
	}
	for _, service := range []string{"session", "meshsub"} {
		stream, err := stranger.NewStream(bounded(t), target.ID(), wire.Protocol("test", service))
		refused("a stranger's "+service, nil, stream, err)
	}
	for what, first := range map[string][]byte{
		"another attempt": opening(AttemptID{2}, 1), "no lane": opening(AttemptID{1}, testLanes+1), "a lane twice": opening(AttemptID{1}, 0),
	} {
		stream, err := member.NewStream(bounded(t), target.ID(), wire.Protocol("test", "session"))
		refused(what, first, stream, err)
	}
	runRounds(t, sessions, 1)
}

func TestJunkOnTheRepairStreamConvicts(t *testing.T) {
	t.Parallel()
	for name, junk := range map[string]func(*Session) []byte{
		"oversized":    func(*Session) []byte { return []byte{wire.Chunk, 0x7f, 0, 0, 0} },
		"unknown kind": func(*Session) []byte { return wire.AppendFrame(nil, 99, nil) },
		"replayed": func(s *Session) []byte {
			return wire.AppendFrame(nil, wire.Chunk, signedChunk(s, "old", func(h *header) { h.Attempt[0]++ }))
		},
	} {
		sessions := newSessions(t, 2)
		orPanic(orPanic(sessions[0].Stream(bounded(t), testLanes, 1)).Write(junk(sessions[0])))
		_, err := sessions[1].Receive(bounded(t), 0, 0)
		if failure, ok := errors.AsType[*PeerError](err); !ok || !failure.Proven {
			t.Errorf("%s: %v", name, err)
		}
	}
}
