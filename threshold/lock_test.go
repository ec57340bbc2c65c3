package threshold

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/pem"
	"errors"
	"os"
	"slices"
	"testing"

	"filippo.io/age"
	"filippo.io/age/plugin"
	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/crypto/ssh"

	"github.com/biprime/biprime/internal/certtest"
)

const composed, decomposed, mixed = "cr\u00e8me br\u00fbl\u00e9e", "cre\u0300me bru\u0302le\u0301e", "cr\u00e8me bru\u0302l\u00e9e"

func wantOpens(t *testing.T, file []byte, unlock Unlock, want *Share) {
	t.Helper()
	if got, err := ParseShare(file, unlock); err != nil || got.secret.Cmp(want.secret) != 0 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestPassphraseInAnotherNormalForm(t *testing.T) {
	share := smallShare(t)
	for _, pair := range [][2]string{{composed, decomposed}, {decomposed, composed}, {decomposed, mixed}, {mixed, mixed}, {"fin", "\ufb01n"}} {
		wantOpens(t, cheaplyLocked(t, share, pair[0]), passphrase(pair[1]), share)
	}
	_, err := ParseShare(cheaplyLocked(t, share, composed), passphrase("creme brulee"))
	certtest.WantError(t, err, "wrong passphrase")
}

// The age tool tries only what is typed, and nobody can type a mixture twice.
func TestLockKeepsANormalFormAndMendsAMixture(t *testing.T) {
	for typed, want := range map[string]string{decomposed: decomposed, mixed: composed} {
		recipients, err := Lock{Passphrase: typed}.recipients()
		certtest.Check(t, err)
		recipients[0].(*age.ScryptRecipient).SetWorkFactor(1)
		stanzas, err := recipients[0].Wrap(make([]byte, 16))
		certtest.Check(t, err)
		identity, err := age.NewScryptIdentity(want)
		certtest.Check(t, err)
		if _, err := identity.Unwrap(stanzas); err != nil {
			t.Errorf("%+q is not locked as %+q: %v", typed, want, err)
		}
	}
}

// sshFiles returns the two files of an SSH key.
func sshFiles(t *testing.T, key crypto.Signer, passphrase string) (public, private string) {
	block, err := ssh.MarshalPrivateKey(key, "")
	if passphrase != "" {
		block, err = ssh.MarshalPrivateKeyWithPassphrase(key, "", []byte(passphrase))
	}
	certtest.Check(t, err)
	half, err := ssh.NewPublicKey(key.Public())
	certtest.Check(t, err)
	return string(ssh.MarshalAuthorizedKey(half)), string(pem.EncodeToMemory(block))
}

func TestSSHKeys(t *testing.T) {
	share := smallShare(t)
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	certtest.Check(t, err)
	for _, key := range []crypto.Signer{ed25519.NewKeyFromSeed(make([]byte, 32)), rsaKey} {
		public, private := sshFiles(t, key, "")
		_, locked := save(t, share, Lock{Recipients: []string{"# north\r\n" + public}})
		for _, file := range certtest.SavedForms(private) {
			wantOpens(t, locked, Unlock{Identities: []string{string(file)}}, share)
		}
		certtest.WantError(t, Lock{Recipients: []string{private}}.Validate(), "is a secret key")
		_, err = ParseShare(locked, Unlock{Identities: []string{public}})
		certtest.WantError(t, err, "identity 1 is not", "SSH private key")
	}
	ecdsaKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	certtest.Check(t, err)
	public, _ := sshFiles(t, ecdsaKey, "")
	certtest.WantError(t, Lock{Recipients: []string{public}}.Validate(), "ecdsa-sha2-nistp256", "ssh-ed25519")
}

func TestEncryptedIdentities(t *testing.T) {
	share, native := smallShare(t), newIdentity(t)
	public, private := sshFiles(t, ed25519.NewKeyFromSeed(make([]byte, 32)), composed)
	_, unrelated := sshFiles(t, ed25519.NewKeyFromSeed([]byte("thirty-two bytes of another seed")), "other")
	_, locked := save(t, share, Lock{Recipients: []string{public, native.Recipient().String()}})
	for _, identity := range []string{private, string(cheaplyEncrypted(t, []byte(native.String()), composed))} {
		var asked []int
		answer := decomposed
		unlock := Unlock{Identities: []string{unrelated, identity}, IdentityPassphrase: func(i int) (string, error) {
			asked = append(asked, i)
			return answer, nil
		}}
		wantOpens(t, locked, unlock, share)
		if !slices.Equal(asked, []int{1}) {
			t.Errorf("asked for the passphrases of %v", asked)
		}
		answer = "wrong"
		_, err := ParseShare(locked, unlock)
		certtest.WantError(t, err, "identity 2 does not open: wrong passphrase")
	}
}

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"age-plugin-token": tokenPlugin})
}

// tokenPlugin imitates a hardware token. Its recipients and identities wrap
// age's own, and it asks for a PIN.
func tokenPlugin() {
	p, _ := plugin.New("token")
	p.HandleRecipient(func(data []byte) (age.Recipient, error) { return age.ParseX25519Recipient(string(data)) })
	p.HandleIdentity(func(data []byte) (age.Identity, error) {
		identity, err := age.ParseX25519Identity(string(data))
		return token{p, identity}, err
	})
	os.Exit(p.Main())
}

type token struct {
	plugin   *plugin.Plugin
	identity age.Identity
}

func (t token) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	if pin, _ := t.plugin.RequestValue("PIN", true); pin != "1234" {
		return nil, errors.New("wrong PIN")
	}
	return t.identity.Unwrap(stanzas)
}

func TestPlugins(t *testing.T) {
	share, key, pin := smallShare(t), newIdentity(t), "1234"
	ui := &plugin.ClientUI{RequestValue: func(_, _ string, _ bool) (string, error) { return pin, nil }}
	recipients := []string{plugin.EncodeRecipient("token", []byte(key.Recipient().String()))}
	identity, absent := plugin.EncodeIdentity("token", []byte(key.String())), plugin.EncodeIdentity("absent", nil)
	_, locked := save(t, share, Lock{Recipients: recipients, Plugins: ui})
	wantOpens(t, locked, Unlock{Identities: []string{absent, "# serial 7\n" + identity}, Plugins: ui}, share)

	pin = "0000"
	for want, unlock := range map[string]Unlock{
		"token plugin: wrong PIN":              {Identities: []string{identity}, Plugins: ui},
		"age-plugin-absent is not on the PATH": {Identities: []string{absent}, Plugins: ui},
		"Plugins is not set":                   {Identities: []string{identity}},
	} {
		_, err := ParseShare(locked, unlock)
		certtest.WantError(t, err, ErrLocked.Error(), want)
	}
	certtest.WantError(t, Lock{Recipients: recipients}.Validate(), "Plugins is not set")
	certtest.WantError(t, Lock{Recipients: []string{identity}, Plugins: ui}.Validate(), "is a secret key")
	certtest.WantError(t, Lock{Recipients: []string{plugin.EncodeRecipient("absent", nil)}, Plugins: ui}.Validate(), "age-plugin-absent is not on the PATH")
}
