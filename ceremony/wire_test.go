package ceremony

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/test"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/ceremony/internal/lobby"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/internal/textfile"
)

func listing(ids ...peer.ID) config.Ceremony {
	c := config.Ceremony{Name: "test"}
	for i, id := range ids {
		c.Parties = append(c.Parties, config.Party{Name: []string{"north", "south"}[i], ID: id})
	}
	return c.Normalized()
}

func FuzzStatus(f *testing.F) {
	id := test.RandPeerIDFatal(f)
	own := stance{Seat: statement.Seat{Party: id, Citations: []statement.Disowning{{Signature: []byte{3}}}}, sees: []byte{0, 2}, wait: wait{7, 1}}
	dispute := complaint{kind: kindDispute, by: id, against: id, about: "what", seal: seal{[]byte{4}, []byte{5}}}
	full := status{
		state: stateFailed, stance: own, relayed: []stance{own}, pinned: []peer.ID{id}, signatures: [][]byte{nil, {1}},
		disowned: own.Citations, left: departure{link.AttemptID{1}, dispute, []byte{7}}, guilty: []peer.ID{id},
		disputes: []complaint{dispute}, proof: []byte{6}, certificate: []byte("{}"), holders: []peer.ID{id}, reason: "why",
	}
	for _, seed := range []*status{{}, &full} {
		data := seed.marshal()
		if _, ok := parseStatus(data); !ok {
			f.Fatalf("%+v does not parse", seed)
		}
		f.Add(data)
		f.Add(data[:len(data)-1])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, ok := parseStatus(data); ok && !bytes.Equal(s.marshal(), data) {
			t.Error("two encodings of one status")
		}
	})
}

func (h hello) marshal() []byte { return append(h.head(), h.terms...) }

func FuzzHello(f *testing.F) {
	ours := newHello(config.Ceremony{Name: "test", OpenSize: 2}.Normalized(), epoch)
	f.Add(ours.marshal())
	f.Add(newHello(config.Ceremony{OpenSize: 2, Bits: 2048, Protocol: "\x1b[2J\u202e"}, epoch).marshal())
	f.Add([]byte{0, 1})
	f.Fuzz(func(t *testing.T, data []byte) {
		theirs, ok := parseHello(data)
		if !ok {
			return
		}
		difference := ours.difference(theirs)
		if same := theirs.version == wireVersion && theirs.ceremony == ours.ceremony; same != (difference == "") {
			t.Errorf("the difference is %q", difference)
		}
		if len(difference) > 1024 || textfile.Printable(difference) != difference {
			t.Errorf("%q is not a printable line", difference)
		}
	})
}

func TestUnderstand(t *testing.T) {
	north, south, west := test.RandPeerIDFatal(t), test.RandPeerIDFatal(t), test.RandPeerIDFatal(t)
	v := view{hello: newHello(listing(north, south), epoch)}
	waiting := new(status).marshal()
	for _, c := range []struct {
		hello, status []byte
		kind          error
		what          string
	}{
		{v.hello.marshal(), waiting, nil, ""},
		{[]byte{0, 4, 0xff}, []byte("of the future"), ErrMismatch, "speaks wire version 4, and this node version 3"},
		{newHello(listing(north, west), epoch).marshal(), waiting, ErrMismatch, "has no party " + south.String() + ` ("south")`},
		{[]byte{0, 3}, waiting, ErrFault, "sent an oversized or malformed status"},
		{v.hello.marshal(), append(waiting, 0), ErrFault, "sent an oversized or malformed status"},
	} {
		got := v.understand(lobby.Report{Connected: true, Hello: c.hello, Status: c.status}).objection
		if !errors.Is(got.kind, c.kind) || got.what != c.what {
			t.Errorf("got %v, want %v: %q", got, c.kind, c.what)
		}
	}
}

func TestPeerCannotFloodWithNoticesOrCertificates(t *testing.T) {
	parties := newParties(t, 2, 2)
	p, south := parties[0], parties[1].self
	var notices []string
	p.opts.Progress = func(p Progress) { notices = append(notices, p.Notice) }
	for i := range 100 {
		s := parties[1].own
		if i%2 == 0 {
			s.certificate = fmt.Appendf(nil, `{"format": "\u001b[2J%d"}`, i)
		}
		p.hear(lobby.Report{Peer: south, Connected: true, Hello: p.hello.marshal(), Status: s.marshal()})
	}
	if len(notices) != maxNotices || len(slices.Compact(slices.Clone(notices))) != 1 ||
		!strings.HasPrefix(notices[0], "node-b sent a false certificate") || strings.Contains(notices[0], "\x1b") {
		t.Errorf("notices %q", notices)
	}
}

func TestJournalOfAnother(t *testing.T) {
	north, south := test.RandPeerIDFatal(t), test.RandPeerIDFatal(t)
	c, path := listing(north, south), filepath.Join(t.TempDir(), "journal")
	open := func(self peer.ID) *journal {
		t.Helper()
		j, err := openJournal(path, c, self)
		if err != nil {
			t.Fatal(err)
		}
		return j
	}
	refuses := func(want string) {
		t.Helper()
		before, _ := os.ReadFile(path)
		_, err := openJournal(path, c, north)
		if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), want) || !bytes.Equal(before, after) {
			t.Errorf("got %v, want %q and the file untouched", err, want)
		}
	}
	first := open(north)
	if first.Memory == (nonce{}) || open(north).Memory != first.Memory {
		t.Error("the journal is not resumed")
	}
	other := open(south)
	if other.Memory == first.Memory {
		t.Error("another party's journal is resumed")
	}
	if err := other.noteShare(true); err != nil {
		t.Fatal(err)
	}
	refuses("another ceremony or party")
	for content, want := range map[string]string{
		"notes":                           "is not a journal",
		`{"format": "biprime-journal/3"}`: "is not a journal",
		`{"format": "biprime-journal/1", "memory": "00"}`:          "damaged journal",
		`{"format": "biprime-journal/1", "signed": {"draft": {}}}`: "damaged journal",
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		refuses(want)
	}
}
