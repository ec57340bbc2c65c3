package main

import (
	"bytes"
	"encoding/base64"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/threshold"
)

// savedShare deals a key, and returns the file of its first share.
func savedShare(t *testing.T, name string) (certtest.Dealt, []byte) {
	dealt, path := certtest.New(certtest.Options{Name: name, Bits: 512, Purpose: "sign", Threshold: 2}), filepath.Join(t.TempDir(), "share")
	share, err := threshold.NewShare(dealt.Certificate, 0, dealt.Secrets[0])
	certtest.Check(t, err)
	certtest.Check(t, share.Save(path, threshold.Lock{}))
	file, err := os.ReadFile(path)
	certtest.Check(t, err)
	return dealt, file
}

func TestBackupTestPassesOnlyTheTrueShareOfAFinishedCeremony(t *testing.T) {
	dealt, file := savedShare(t, "root")
	test := func(file []byte) error {
		data, err := dealt.Certificate.Marshal()
		certtest.Check(t, err)
		path := filepath.Join(t.TempDir(), "certificate.json")
		certtest.Check(t, os.WriteFile(path, data, 0o600))
		_, _, err = runAlone(t.Context(), inspectCommand(), bytes.NewReader(file), "-", "--cert", path)
		return err
	}
	for _, saved := range certtest.SavedForms(string(file)) {
		certtest.Check(t, test(saved))
	}
	version, body, err := armor.Share.Unseal(armor.Squeeze(file).Blocks(armor.Share)[0], 2)
	certtest.Check(t, err)
	body[len(body)-1]++
	certtest.WantError(t, test(armor.Share.Seal("", version, body)), "does not give holder 1's verification key")
	_, abandoned := savedShare(t, "root")
	certtest.WantError(t, test(abandoned), "never finished")
	dealt.Certificate.Parties[1].Signature = nil
	certtest.WantError(t, test(file), "has not signed")
}

func TestInspectPrintsNoSecretAndKeepsNamesAsText(t *testing.T) {
	dealt, share := savedShare(t, "x\x1b[2J\n-----BEGIN BIPRIME SHARE-----")
	certificate, err := dealt.Certificate.Marshal()
	certtest.Check(t, err)
	secret := dealt.Secrets[0]
	spellings := []string{secret.Text(16)[:16], secret.String()[:16], base64.StdEncoding.EncodeToString(secret.Bytes())[:16],
		new(big.Int).SetBytes(secret.Bytes()[len(secret.Bytes())-8:]).Text(16), string(share[len(share)-150 : len(share)-130])}
	for _, file := range [][]byte{share, certificate} {
		for _, args := range [][]string{{"-"}, {"-", "--json"}} {
			stdout, stderr, err := runAlone(t.Context(), inspectCommand(), bytes.NewReader(file), args...)
			certtest.Check(t, err)
			for _, forbidden := range append(spellings, "\x1b", "\n-----") {
				if strings.Contains(stdout+stderr, forbidden) {
					t.Errorf("%q is in\n%s%s", forbidden, stdout, stderr)
				}
			}
			if !strings.Contains(stdout, dealt.Certificate.Fingerprint()) {
				t.Errorf("no fingerprint in\n%s", stdout)
			}
		}
	}
}
