package threshold

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/big"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/certtest"
)

func smallShare(t testing.TB) *Share {
	return deal(t, certtest.Options{Bits: 512}).shares[1]
}

func plainFile(t testing.TB, s *Share) []byte {
	t.Helper()
	data, err := s.marshal()
	certtest.Check(t, err)
	return data
}

func save(t *testing.T, s *Share, lock Lock) (path string, data []byte) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "share")
	certtest.Check(t, s.Save(path, lock))
	data, err := os.ReadFile(path)
	certtest.Check(t, err)
	return path, data
}

func passphrase(text string) Unlock {
	return Unlock{Passphrase: func() (string, error) { return text, nil }}
}

func newIdentity(t testing.TB) *age.X25519Identity {
	identity, err := age.GenerateX25519Identity()
	certtest.Check(t, err)
	return identity
}

// cheaplyLocked is what 'age -p' makes of a share, but quick to open.
func cheaplyLocked(t testing.TB, s *Share, passphrase string) []byte {
	return cheaplyEncrypted(t, plainFile(t, s), passphrase)
}

func cheaplyEncrypted(t testing.TB, plain []byte, passphrase string) []byte {
	recipient, err := age.NewScryptRecipient(passphrase)
	certtest.Check(t, err)
	recipient.SetWorkFactor(1)
	var file bytes.Buffer
	w, err := age.Encrypt(&file, recipient)
	certtest.Check(t, err)
	_, err = w.Write(plain)
	certtest.Check(t, errors.Join(err, w.Close()))
	return file.Bytes()
}

func TestSaveIsPrivateAndNeverOverwrites(t *testing.T) {
	share := smallShare(t)
	path, data := save(t, share, Lock{})
	if info, _ := os.Stat(path); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %v", info.Mode())
	}
	if err := smallShare(t).Save(path, Lock{}); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second Save gives %v", err)
	}
	loaded, err := LoadShare(path, Unlock{})
	certtest.Check(t, err)
	if loaded.secret.Cmp(share.secret) != 0 || loaded.Holder() != 2 || loaded.String() != share.String() {
		t.Errorf("loaded %v, want %v", loaded, share)
	}
	certtest.WantError(t, readBack(path, append(data, '\n'), Lock{}), "differs from what was written")
}

func TestSaveWithPassphrase(t *testing.T) {
	if testing.Short() {
		t.Skip("runs scrypt at full cost")
	}
	// Save itself opens the file again with the passphrase.
	path, data := save(t, smallShare(t), Lock{Passphrase: "correct horse"})
	if !bytes.HasPrefix(data, []byte(armor.Age.Begin())) {
		t.Errorf("the file is not encrypted:\n%s", data)
	}
	_, err := LoadShare(path, Unlock{})
	certtest.WantError(t, err, path, "needs its passphrase")
}

func TestSharesSurviveSaving(t *testing.T) {
	share, first, second := smallShare(t), newIdentity(t), newIdentity(t)
	_, locked := save(t, share, Lock{Recipients: []string{first.Recipient().String(), second.Recipient().String()}})
	unlock := Unlock{Identities: []string{newIdentity(t).String(), "# a comment\r\n" + second.String() + " \r\n"}}
	for _, file := range [][]byte{plainFile(t, share), locked} {
		for name, data := range mailedForms(string(file)) {
			if got, err := ParseShare(data, unlock); err != nil || got.secret.Cmp(share.secret) != 0 {
				t.Errorf("%s: got %v, %v", name, got, err)
			}
		}
	}
	got, err := ParseShare(cheaplyLocked(t, share, "right"), passphrase("right"))
	if err != nil || got.secret.Cmp(share.secret) != 0 {
		t.Errorf("a binary age file: got %v, %v", got, err)
	}
}

func TestOpeningNamesTheCause(t *testing.T) {
	share, identity := smallShare(t), newIdentity(t)
	plain, locked := plainFile(t, share), cheaplyLocked(t, share, "right")
	_, addressed := save(t, share, Lock{Recipients: []string{identity.Recipient().String()}})
	partial, err := share.Sign(strings.NewReader(message), SignOptions{})
	certtest.Check(t, err)
	for _, test := range []struct {
		data   []byte
		unlock Unlock
		kind   error
		want   string
	}{
		{locked, passphrase("wrong"), ErrLocked, "wrong passphrase"},
		{addressed, passphrase("right"), ErrLocked, "needs that recipient's identity"},
		{addressed, Unlock{Identities: []string{newIdentity(t).String()}}, ErrLocked, "wrong identity"},
		{addressed, Unlock{Identities: []string{identity.Recipient().String()}}, ErrLocked, "not an age secret key"},
		{locked[:len(locked)-1], passphrase("right"), ErrDamaged, "altered or cut off"},
		{locked[:40], passphrase("right"), ErrDamaged, "header"},
		{bytes.Replace(locked, []byte(" 1\n"), []byte(" 30\n"), 1), passphrase("right"), ErrDamaged, "work factor"},
		{plain[:len(plain)-40], Unlock{}, ErrDamaged, "cut off"},
		{mistype(plain, 200), Unlock{}, ErrDamaged, "checksum"},
		{armor.Share.Seal("", 1, []byte("short")), Unlock{}, ErrDamaged, "a field is missing"},
		{slices.Concat(plain, plain), Unlock{}, nil, "several shares"},
		{partial.Marshal(), Unlock{}, nil, "not a share but a partial"},
		{nil, Unlock{}, nil, "it is empty"},
	} {
		_, err := ParseShare(test.data, test.unlock)
		certtest.WantError(t, err, test.want)
		if test.kind != nil && !errors.Is(err, test.kind) {
			t.Errorf("%q is not %q", err, test.kind)
		}
	}
}

func TestLockValidate(t *testing.T) {
	identity := newIdentity(t)
	public := identity.Recipient().String()
	hybrid, err := age.GenerateHybridIdentity()
	certtest.Check(t, err)
	certtest.Check(t, Lock{Recipients: []string{hybrid.Recipient().String()}}.Validate())
	for want, lock := range map[string]Lock{
		"not both":         {Passphrase: "x", Recipients: []string{public}},
		"one line":         {Passphrase: "x\n"},
		"recipient 2 is":   {Recipients: []string{public, public[:len(public)-1]}},
		"not an age":       {Recipients: []string{""}},
		"is a secret key":  {Recipients: []string{identity.String()}},
		"these recipients": {Recipients: []string{public, hybrid.Recipient().String()}},
	} {
		err := lock.Validate()
		certtest.WantError(t, err, want)
		if strings.Contains(err.Error(), identity.String()) {
			t.Errorf("the error shows a secret key: %v", err)
		}
	}
}

func TestNewShareRefuses(t *testing.T) {
	c, one := deal(t, certtest.Options{Bits: 512}).certificate, big.NewInt(1)
	refusal := func(_ *Share, err error) error { return err }
	certtest.WantError(t, refusal(NewShare(c, 5, one)), "no party at index 5")
	certtest.WantError(t, refusal(NewShare(c, 0, big.NewInt(-1))), "out of range")
	certtest.WantError(t, refusal(NewShare(c, 0, new(big.Int).Lsh(one, 2000))), "out of range")
	certtest.WantError(t, refusal(NewShare(certtest.New(certtest.Options{Bits: 512}).Certificate, 0, one)), "purpose")
}

func TestSecretIsNeverPrintedAndCanBeWiped(t *testing.T) {
	share := smallShare(t)
	for _, verb := range []string{"%v", "%+v", "%#v", "%d", "%x"} {
		if got := fmt.Sprintf(verb+verb, share, *share); got != share.String()+share.String() {
			t.Errorf("%s prints %s", verb, got)
		}
	}
	words := share.secret.Bits()
	share.Wipe()
	share.Wipe()
	if slices.Max(words) != 0 {
		t.Error("the secret is still in memory")
	}
	_, err := share.Sign(strings.NewReader(message), SignOptions{})
	certtest.WantError(t, err, "wiped")
	certtest.WantError(t, share.Save(filepath.Join(t.TempDir(), "share"), Lock{}), "wiped")
}

func FuzzParseShare(f *testing.F) {
	share := smallShare(f)
	f.Add(plainFile(f, share))
	f.Add(bodyOf(f, armor.Share, plainFile(f, share)))
	f.Add(cheaplyLocked(f, share, "right"))
	f.Fuzz(func(t *testing.T, data []byte) {
		// Sealing the input gets it past the checksum.
		for _, file := range [][]byte{data, armor.Share.Seal("", 1, data), armor.Share.Seal("", 2, data)} {
			parsed, err := ParseShare(file, Unlock{})
			if err != nil {
				continue
			}
			again, err := ParseShare(plainFile(t, parsed), Unlock{})
			if err != nil || again.secret.Cmp(parsed.secret) != 0 || again.String() != parsed.String() {
				t.Errorf("%v became %v, %v", parsed, again, err)
			}
			_, _ = parsed.Sign(strings.NewReader(message), SignOptions{}) // must not panic
		}
	})
}
