package config

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/internal/drawtest"
)

const sampleID = "12D3KooWQnTyy5cf4WbbrYVJbxLQi2T5Dfqe6bdEfVfJfdBjh91e"

func sampleIdentity(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("testdata/identity-v1")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func homeWith(t *testing.T, text string) string {
	t.Helper()
	home := t.TempDir()
	if err := os.WriteFile(filepath.Join(home, "identity"), []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return home
}

func requirePrivate(t *testing.T, home string) {
	t.Helper()
	requireMode(t, filepath.Join(home, "identity"), 0o600)
}

func requireMode(t *testing.T, path string, want os.FileMode) {
	t.Helper()
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	if mode := info.Mode().Perm(); mode != want && runtime.GOOS != "windows" {
		t.Errorf("mode %o, want %o", mode, want)
	}
}

// openAtOnce returns the IDs that n racing callers get, who all hold on to them.
func openAtOnce(t *testing.T, n int, home string, opts IdentityOptions) map[peer.ID]bool {
	t.Helper()
	identities, errs := make([]*Identity, n), make([]error, n)
	var callers sync.WaitGroup
	for i := range n {
		callers.Go(func() { identities[i], errs[i] = OpenIdentity(home, opts) })
	}
	callers.Wait()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
	ids := map[peer.ID]bool{}
	for _, identity := range identities {
		ids[identity.ID] = true
		if err := identity.Close(); err != nil {
			t.Error(err)
		}
	}
	return ids
}

func TestVersion1IdentityOpensHoweverSaved(t *testing.T) {
	text := sampleIdentity(t)
	for name, saved := range map[string]string{
		"as written": text,
		"CRLF":       strings.ReplaceAll(text, "\n", " \r\n"),
		"UTF-16":     inUTF16(text, binary.LittleEndian),
		"wrapped":    text[:len(text)-20] + "\n" + text[len(text)-20:],
	} {
		home := homeWith(t, saved)
		if identity, err := OpenIdentity(home, IdentityOptions{}); err != nil || identity.ID.String() != sampleID {
			t.Errorf("%s: error %v, or another ID", name, err)
		}
		requirePrivate(t, home)
	}
}

func TestDamagedIdentityIsRefusedAndKept(t *testing.T) {
	text := sampleIdentity(t)
	for _, test := range []struct{ text, want string }{
		{"", "not an identity"},
		{text[:len(text)-9], "damaged"},
		{strings.Replace(text, "Z2X2z", "Z2X3z", 1), "damaged"}, // in the secret half
		{strings.Replace(text, sampleID, testID(1).String(), 1), "damaged"},
		{strings.Replace(text, "identity/1", "identity/2", 1), "upgrade"},
	} {
		home := homeWith(t, test.text)
		_, err := OpenIdentity(home, IdentityOptions{NextFree: true})
		requireError(t, err, test.want)
		if after, _ := os.ReadFile(filepath.Join(home, "identity")); string(after) != test.text {
			t.Error("the file was changed")
		}
	}
}

func TestRacingCreatorsGetOneIdentity(t *testing.T) {
	home := filepath.Join(t.TempDir(), "new", "home")
	if ids := openAtOnce(t, 8, home, IdentityOptions{}); len(ids) != 1 {
		t.Errorf("%d identities", len(ids))
	}
	requirePrivate(t, home)
}

func TestNextFreeGivesEachTerminalALastingIdentity(t *testing.T) {
	home := t.TempDir()
	first := openAtOnce(t, 6, home, IdentityOptions{NextFree: true})
	if len(first) != 6 {
		t.Fatalf("%d identities for 6 terminals", len(first))
	}
	for id := range openAtOnce(t, 6, home, IdentityOptions{NextFree: true}) {
		if !first[id] {
			t.Errorf("%s is new", id)
		}
	}
}

func TestLockRefusesASecondHolder(t *testing.T) {
	home := t.TempDir()
	holder, err := OpenIdentity(home, IdentityOptions{Lock: true})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := OpenIdentity(home, IdentityOptions{Lock: true}); !errors.Is(err, ErrIdentityInUse) {
		t.Errorf("second holder: %v", err)
	}
	if ids := openAtOnce(t, 1, home, IdentityOptions{}); !ids[holder.ID] {
		t.Error("a reader got another identity")
	}
	if err := holder.Close(); err != nil {
		t.Fatal(err)
	}
	if ids := openAtOnce(t, 1, home, IdentityOptions{Lock: true}); !ids[holder.ID] {
		t.Error("the next holder got another identity")
	}
}

func TestIdentityIsDrawn(t *testing.T) {
	var seeds [][]byte
	for range drawtest.Samples {
		identity, err := OpenIdentity(t.TempDir(), IdentityOptions{})
		certtest.Check(t, err)
		raw, err := identity.Key.Raw()
		certtest.Check(t, err)
		seeds = append(seeds, raw[:32])
	}
	drawtest.CheckBytes(t, "identity", 32, seeds)
}
