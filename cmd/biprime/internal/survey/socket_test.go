package survey

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/p2p"
)

// loneSurvey belongs to a party whose one peer is not running.
func loneSurvey(t *testing.T) *Survey {
	t.Helper()
	c := &config.Ceremony{Name: "lone"}
	var key crypto.PrivKey
	for range 2 {
		var err error
		if key, _, err = crypto.GenerateEd25519Key(nil); err != nil {
			t.Fatal(err)
		}
		id, err := peer.IDFromPrivateKey(key)
		if err != nil {
			t.Fatal(err)
		}
		c.Parties = append(c.Parties, config.Party{ID: id})
	}
	h, err := p2p.NewHost(p2p.HostOptions{Identity: key, Listen: []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.Close() })
	return New(h, c)
}

func TestSocketInAHomeWithALongName(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a symbolic link takes a privilege")
	}
	t.Chdir(t.TempDir())
	relative := filepath.Join(strings.Repeat("long", 50), "join.sock")
	absolute, err := filepath.Abs(relative)
	if err != nil {
		t.Fatal(err)
	}
	s := loneSurvey(t)
	stop, err := s.Serve([]string{relative})
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(absolute); err != nil || info.Mode() != fs.ModeSocket|0o600 {
		t.Errorf("the socket is %v, %v", info, err)
	}
	if report, err := Ask(t.Context(), []string{absolute}, s.ceremony, time.Millisecond); err != nil || report.Join == nil {
		t.Errorf("the join answered %+v, %v", report, err)
	}

	stop()
	if _, err := os.Stat(absolute); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the socket is left: %v", err)
	}
	if _, err := Ask(t.Context(), []string{absolute}, s.ceremony, time.Millisecond); !errors.Is(err, ErrNoJoin) {
		t.Errorf("after the join has ended: %v", err)
	}
}
