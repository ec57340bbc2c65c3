package lobby

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/ceremony/internal/wire"
	"github.com/biprime/biprime/internal/drawtest"
)

func lobbyOf(hosts ...host.Host) Options {
	opts := Options{Name: "test", Hello: []byte("hello"), MaxStatus: 100, Silence: time.Minute}
	for _, h := range hosts {
		opts.Listed = append(opts.Listed, addressOf(h))
	}
	return opts
}

// enterLobby returns a lobby that has announced status, and what closes it.
func enterLobby(t *testing.T, h host.Host, opts Options, status string) (*Lobby, func(context.Context)) {
	l := orPanic(Open(h, opts))
	l.Announce([]byte(status), nil)
	var once sync.Once
	leave := func(flush context.Context) { once.Do(func() { l.Close(flush) }) }
	t.Cleanup(func() { leave(t.Context()) })
	return l, leave
}

func awaitReport(t *testing.T, l *Lobby, wanted func(Report) bool) Report {
	t.Helper()
	for ctx := bounded(t); ; {
		for _, report := range l.Reports() {
			if wanted(report) {
				return report
			}
		}
		select {
		case <-l.Changed():
		case <-ctx.Done():
			t.Fatal("the awaited report never came")
		}
	}
}

func saying(status string) func(Report) bool {
	return func(r Report) bool { return r.Connected && string(r.Status) == status }
}

func disconnected(r Report) bool { return !r.Connected }

func TestLobbyKeepsTheLatestStatus(t *testing.T) {
	t.Parallel()
	a, b := plainHost(t, nil), plainHost(t, nil)
	speaker, leave := enterLobby(t, a, lobbyOf(a, b), "first")
	hearer, _ := enterLobby(t, b, lobbyOf(a, b), "here")
	if report := awaitReport(t, hearer, saying("first")); report.Peer != a.ID() || string(report.Hello) != "hello" {
		t.Errorf("got %+v", report)
	}
	if !a.ConnManager().IsProtected(b.ID(), "") {
		t.Error("a party is not protected")
	}
	if _, err := Open(a, lobbyOf(a, b)); !errors.Is(err, wire.ErrNameInUse) {
		t.Errorf("a second lobby gives %v", err)
	}

	_ = a.Network().ClosePeer(b.ID())
	speaker.Announce([]byte("for others"), map[peer.ID][]byte{b.ID(): []byte("again")})
	awaitReport(t, hearer, saying("again"))

	for i := range 100 {
		speaker.Announce([]byte(strconv.Itoa(i)), nil)
	}
	leave(bounded(t))
	if report := awaitReport(t, hearer, disconnected); string(report.Status) != "99" {
		t.Errorf("the last words are %q", report.Status)
	}
}

func TestDetailsGoOnlyToAPeerThatDiffers(t *testing.T) {
	t.Parallel()
	hosts, details := []host.Host{plainHost(t, nil), plainHost(t, nil), plainHost(t, nil)}, bytes.Repeat([]byte{7}, maxHello)
	var lobbies []*Lobby
	for i, hello := range []string{"same", "same", "other"} {
		opts := lobbyOf(hosts...)
		opts.Hello, opts.Details, opts.Differs = []byte(hello), details, func(theirs []byte) bool { return string(theirs) != hello }
		l, _ := enterLobby(t, hosts[i], opts, "here")
		lobbies = append(lobbies, l)
	}
	for _, l := range lobbies {
		hellos := map[peer.ID]string{}
		awaitReport(t, l, func(r Report) bool {
			if r.Connected && hellos[r.Peer] == "" {
				hellos[r.Peer] = string(r.Hello)
			}
			return len(hellos) == 2
		})
		for id, hello := range hellos {
			if differ := l == lobbies[2] || id == hosts[2].ID(); differ != (len(hello) > maxHello) {
				t.Errorf("the first report of a peer has a hello of %d bytes; they differ: %v", len(hello), differ)
			}
		}
	}
	if sent := lobbies[0].BytesSent(); sent >= 2*maxHello {
		t.Errorf("with one peer that differs, %d bytes were sent", sent)
	}
}

// rawSpeaker opens a lobby stream that says status, and then answers no ping.
func rawSpeaker(t *testing.T, from, to host.Host, status string) network.Stream {
	if err := from.Connect(bounded(t), addressOf(to)); err != nil {
		t.Fatal(err)
	}
	stream := orPanic(from.NewStream(bounded(t), to.ID(), wire.Protocol("test", "lobby")))
	orPanic(stream.Write(wire.AppendFrame(wire.AppendFrame(nil, wire.Hello, make([]byte, 16)), wire.Status, []byte(status))))
	return stream
}

func TestPeerThatLeavesWithoutDetailsIsReported(t *testing.T) {
	t.Parallel()
	a, b := plainHost(t, nil), plainHost(t, nil)
	opts := lobbyOf(a, b)
	opts.Differs = func([]byte) bool { return true }
	l, _ := enterLobby(t, a, opts, "here")
	_ = rawSpeaker(t, b, a, "gone").CloseWrite()
	if report := awaitReport(t, l, disconnected); string(report.Status) != "gone" {
		t.Errorf("got %+v", report)
	}
}

func TestSilentPeerIsGone(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		a, quiet, frozen := plainHost(t, nil), plainHost(t, nil), plainHost(t, nil)
		opts := lobbyOf(a, quiet, frozen)
		enterLobby(t, quiet, opts, "quiet")
		opts.Silence = 3 * time.Second
		l, _ := enterLobby(t, a, opts, "here")
		awaitReport(t, l, saying("quiet"))
		rawSpeaker(t, frozen, a, "frozen")
		if report := awaitReport(t, l, disconnected); report.Peer != frozen.ID() || time.Since(report.Heard) < opts.Silence {
			t.Errorf("got %+v", report)
		}
	})
}

// A machine that loses power leaves a connection that looks alive.
func TestRestartedPeerReplacesADeadOne(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		a, dead := plainHost(t, nil), plainHost(t, nil)
		opts := lobbyOf(a, dead)
		l, _ := enterLobby(t, a, opts, "here")
		rawSpeaker(t, dead, a, "old")
		awaitReport(t, l, saying("old"))
		restarted, _ := enterLobby(t, plainHost(t, dead.Peerstore().PrivKey(dead.ID())), opts, "new")
		awaitReport(t, l, saying("new"))
		awaitReport(t, restarted, saying("here"))
	})
}

func TestLobbyRefusesStrangers(t *testing.T) {
	t.Parallel()
	a, b, stranger := plainHost(t, nil), plainHost(t, nil), plainHost(t, nil)
	l, _ := enterLobby(t, a, lobbyOf(a, b), "here")
	outside, _ := enterLobby(t, stranger, lobbyOf(a, stranger), "let me in")
	refusal := awaitReport(t, outside, func(Report) bool { return true })
	if refusal.Trouble != TroubleUnlisted || refusal.Status != nil || len(l.Reports()) != 0 {
		t.Errorf("the stranger got %+v, or was reported", refusal)
	}
}

func TestLobbyLimitsWhatItReads(t *testing.T) {
	t.Parallel()
	a, b := plainHost(t, nil), plainHost(t, nil)
	l, _ := enterLobby(t, a, lobbyOf(a, b), "here")
	burst := l.contacts[b.ID()].budget.Burst() / frameCost
	var frames []byte
	for range burst + 32 {
		frames = wire.AppendFrame(frames, wire.Status, nil)
	}
	start := time.Now()
	orPanic(rawSpeaker(t, b, a, "").Write(wire.AppendFrame(frames, wire.Status, make([]byte, 101))))
	awaitReport(t, l, func(r Report) bool { return r.Trouble == TroubleMalformed && !r.Connected })
	if least := 32 * frameCost * time.Second / statusRate; time.Since(start) < least {
		t.Errorf("a flood was read in under %v", least)
	}
}

func TestOpenHasRoomForSoMany(t *testing.T) {
	t.Parallel()
	a, guest, extra := plainHost(t, nil), plainHost(t, nil), plainHost(t, nil)
	opts := lobbyOf()
	opts.Guests = 1
	l, _ := enterLobby(t, a, opts, "here")
	rawSpeaker(t, guest, a, "guest")
	awaitReport(t, l, saying("guest"))
	if err := extra.Connect(bounded(t), addressOf(a)); err != nil {
		t.Fatal(err)
	}
	stream, err := extra.NewStream(bounded(t), a.ID(), l.protocol)
	if err == nil {
		_, err = stream.Read(make([]byte, 1))
	}
	if !errors.Is(err, network.ErrReset) {
		t.Errorf("one guest too many gets %v", err)
	}
	l.Keep([]peer.ID{extra.ID()})
	rawSpeaker(t, extra, a, "kept")
	awaitReport(t, l, saying("kept"))
}

func TestAnyByteIsASignOfLife(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		a, busy, slow := plainHost(t, nil), plainHost(t, nil), plainHost(t, nil)
		opts := lobbyOf(a, busy, slow)
		opts.Silence = 3 * time.Second
		opts.Heard = func(id peer.ID) (last time.Time) {
			if id == busy.ID() {
				return time.Now()
			}
			return last
		}
		l, _ := enterLobby(t, a, opts, "here")
		rawSpeaker(t, busy, a, "busy")
		twin, _ := enterLobby(t, plainHost(t, busy.Peerstore().PrivKey(busy.ID())), opts, "twin")
		stream := rawSpeaker(t, slow, a, "slow")
		for _, b := range wire.AppendFrame(nil, wire.Status, []byte("byte by byte")) {
			time.Sleep(time.Second)
			orPanic(stream.Write([]byte{b}))
		}
		synctest.Wait()
		var heard []string
		for _, report := range l.Reports() {
			if report.Connected {
				heard = append(heard, string(report.Status))
			}
		}
		if slices.Sort(heard); !slices.Equal(heard, []string{"busy", "byte by byte"}) {
			t.Errorf("hears %q", heard)
		}
		awaitReport(t, twin, func(r Report) bool { return r.Trouble == TroubleDuplicate })
	})
}

func TestNoncesAreDrawn(t *testing.T) {
	t.Parallel()
	h := plainHost(t, nil)
	var instances [][]byte
	for range drawtest.Samples {
		l := orPanic(Open(h, lobbyOf(h)))
		l.Close(t.Context())
		_, hello, _ := wire.ReadFrame(bytes.NewReader(l.greeting), maxHello)
		instances = append(instances, hello[:16])
	}
	drawtest.CheckBytes(t, "an instance", 16, instances)
}
