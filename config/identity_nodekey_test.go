package config

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/internal/certtest"
)

func TestNodeKeyServesAsAnIdentity(t *testing.T) {
	for _, kind := range crypto.KeyTypes {
		key, _, err := crypto.GenerateKeyPair(kind, 2048)
		certtest.Check(t, err)
		protobuf, err := crypto.MarshalPrivateKey(key)
		certtest.Check(t, err)
		encoded := base64.StdEncoding.EncodeToString(protobuf)
		forms := certtest.SavedForms(encoded[:20] + "\n" + encoded[20:] + "\n")
		forms["protobuf"] = protobuf
		forms["protobuf and a line end"] = append(slices.Clone(protobuf), '\n')
		forms["base64url"] = []byte(base64.RawURLEncoding.EncodeToString(protobuf))
		forms["quoted"] = []byte(`"` + encoded + `"`)
		forms["hexadecimal"] = []byte(hex.EncodeToString(protobuf))
		if kind == crypto.Ed25519 {
			forms["bare"], err = key.Raw()
			certtest.Check(t, err)
		}
		for name, saved := range forms {
			home := homeWith(t, string(saved))
			path := filepath.Join(home, "identity")
			for _, opts := range []IdentityOptions{{}, {File: path}} {
				if identity, err := OpenIdentity(home, opts); err != nil || !identity.ID.MatchesPrivateKey(key) || !identity.Key.Equals(key) {
					t.Errorf("key type %d, %s: error %v, or another key", kind, name, err)
				}
			}
			requireMode(t, path, 0o644) // the node may need it
		}
	}
}

func TestWrongNodeKeyIsRefused(t *testing.T) {
	key, public, err := crypto.GenerateEd25519Key(nil)
	certtest.Check(t, err)
	damaged, err := crypto.MarshalPrivateKey(key)
	certtest.Check(t, err)
	damaged[10]++
	publicHalf, err := crypto.MarshalPublicKey(public)
	certtest.Check(t, err)
	for text, want := range map[string]string{
		string(damaged): "not a libp2p private key", string(publicHalf): "not a libp2p private key",
		strings.Repeat("7f", 32): "does not tell its type",
	} {
		_, err := ParseIdentity([]byte(text))
		requireError(t, err, want)
	}
	home := filepath.Join(t.TempDir(), "home")
	if _, err := OpenIdentity(home, IdentityOptions{File: home + ".key"}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a key file that is not there: %v", err)
	}
}

func TestKeyFileIsLockedWhereverItIsUsedFrom(t *testing.T) {
	home := homeWith(t, sampleIdentity(t))
	holder, err := OpenIdentity("", IdentityOptions{File: filepath.Join(home, "identity"), Lock: true})
	certtest.Check(t, err)
	defer func() { _ = holder.Close() }()
	if _, err := OpenIdentity(home, IdentityOptions{Lock: true}); !errors.Is(err, ErrIdentityInUse) {
		t.Errorf("second holder: %v", err)
	}
}

func TestIdentitySharedWithAGroupKeepsItsMode(t *testing.T) {
	home := homeWith(t, sampleIdentity(t))
	path := filepath.Join(home, "identity")
	certtest.Check(t, os.Chmod(path, 0o440))
	if identity, err := OpenIdentity(home, IdentityOptions{}); err != nil || identity.Exposed {
		t.Errorf("error %v, or taken for exposed", err)
	}
	requireMode(t, path, 0o440)
}
