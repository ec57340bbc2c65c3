package cert_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/certtest"
)

func TestCaveatsAndStrictVerification(t *testing.T) {
	for _, test := range []struct {
		version  int
		protocol string
		want     []string
	}{
		{2, "sieve", nil},
		{2, "classic", []string{"classic"}},
		{1, "sieve", []string{"version 1"}},
		{1, "classic", []string{"version 1", "classic"}},
	} {
		dealt := certtest.New(certtest.Options{Bits: 512, Version: test.version})
		dealt.Certificate.Ceremony.Protocol = test.protocol
		dealt.Sign()
		c := reparse(t, dealt.Certificate)
		certtest.Check(t, c.Verify())
		if c.Version() != test.version || len(c.Caveats()) != len(test.want) {
			t.Errorf("%+v: version %d, with %q", test, c.Version(), c.Caveats())
		}
		if test.want != nil {
			certtest.WantError(t, c.VerifyStrict(), test.want...)
			continue
		}
		certtest.Check(t, c.VerifyStrict())
		c.Seed[0]++
		certtest.WantError(t, c.VerifyStrict(), "altered after signing")
	}
}

func TestNoCertificateCanBeRelabelled(t *testing.T) {
	old := certtest.New(certtest.Options{Bits: 512, Version: 1}).Certificate
	current := certtest.New(certtest.Options{Bits: 512}).Certificate
	oldText, currentText := string(marshal(t, old)), string(marshal(t, current))
	if strings.Contains(oldText, "size_") {
		t.Error("version 1 is written with fields of version 2")
	}

	promoted := strings.Replace(oldText, `certificate/1",`, `certificate/2", "attempt": "", "absent": [], "verification_keys": [],`, 1)
	for want, text := range map[string]string{
		"size_challenge is missing":           promoted,
		"size_challenge must be 56":           strings.Replace(promoted, `"proof": {`, `"proof": {"size_challenge": "", "size_responses": [],`, 1),
		`unknown field "attempt"`:             strings.Replace(currentText, "certificate/2", "certificate/1", 1),
		`unknown field "proof.size_challenge`: strings.NewReplacer("certificate/2", "certificate/1", `"attempt": "",`, "", `"absent": [],`, "", `"verification_keys": [],`, "").Replace(currentText),
	} {
		_, err := cert.Parse([]byte(text))
		certtest.WantError(t, err, want)
	}

	// The two share a modulus, so each proof is valid under the other's signatures.
	old.Proof, current.Proof = current.Proof, old.Proof
	for _, c := range []*cert.Certificate{old, current} {
		certtest.WantError(t, reparse(t, c).Verify(), "altered after signing")
	}
	if !bytes.Contains(marshal(t, old), []byte("certificate/2")) {
		t.Error("a size proof is written as version 1")
	}
}
