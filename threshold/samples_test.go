package threshold

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/certtest"
)

// Users have files like those in testdata. If one of these tests fails, fix
// the code: never make the samples again.

func sample(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "v1", name))
	certtest.Check(t, err)
	return data
}

func TestVersion1SharesGiveTheSamePartials(t *testing.T) {
	signWith := func(opts SignOptions) func(*Share) (*Partial, error) {
		return func(s *Share) (*Partial, error) { return s.Sign(bytes.NewReader(sample(t, "sign/message")), opts) }
	}
	decrypt := func(s *Share) (*Partial, error) { return s.Decrypt(sample(t, "decrypt/ciphertext")) }
	unlock := passphrase(strings.TrimSpace(string(sample(t, "sign/passphrase"))))
	unlock.Identities = []string{string(sample(t, "decrypt/identity"))}
	for _, test := range []struct {
		share, partial string
		answer         func(*Share) (*Partial, error)
	}{
		{"sign/share-1", "sign/partial-1", signWith(SignOptions{})},
		{"sign/share-1", "sign/partial-1-pss", signWith(SignOptions{Padding: PSS})},
		{"sign/share-2-locked", "sign/partial-2", signWith(SignOptions{})},
		{"decrypt/share-1", "decrypt/partial-1", decrypt},
	} {
		t.Run(test.partial, func(t *testing.T) {
			if testing.Short() && strings.HasSuffix(test.share, "locked") {
				t.Skip("runs scrypt at full cost")
			}
			share, err := ParseShare(sample(t, test.share), unlock)
			certtest.Check(t, err)
			partial, err := test.answer(share)
			certtest.Check(t, err)
			if !bytes.Equal(bodyOf(t, armor.Partial, partial.Marshal()), bodyOf(t, armor.Partial, sample(t, test.partial))) {
				t.Errorf("got\n%s", partial.Marshal())
			}
		})
	}
}

func TestVersion1PartialsCombine(t *testing.T) {
	for dir, result := range map[string]string{"sign": "signature", "decrypt": "plaintext"} {
		c, err := cert.Parse(sample(t, dir+"/certificate.json"))
		certtest.Check(t, err)
		certtest.Check(t, c.Verify())
		var partials []*Partial
		for _, holder := range []string{"1", "2", "3"} {
			parsed, err := ParsePartials(sample(t, dir+"/partial-"+holder))
			certtest.Check(t, err)
			partials = append(partials, parsed...)
		}
		got, err := Combine(c, partials, CombineOptions{})
		if err != nil || len(got.Skipped) > 0 || !bytes.Equal(got.Output, sample(t, dir+"/"+result)) {
			t.Errorf("%s: got %v, %v", dir, got, err)
		}
	}
}

func TestVersion2Samples(t *testing.T) {
	for _, dir := range []string{"../v2/sign/", "../v2/reshared/"} {
		c, err := cert.Parse(sample(t, dir+"certificate.json"))
		certtest.Check(t, err)
		certtest.Check(t, c.Verify())
		other := map[int]string{1: "3", 2: "2"}[len(c.Chain())]
		stored, err := ParsePartials(append(sample(t, dir+"partial-1"), sample(t, dir+"partial-"+other)...))
		certtest.Check(t, err)
		share, err := ParseShare(sample(t, dir+"share-"+other), Unlock{})
		certtest.Check(t, err)
		certtest.Check(t, share.Check(c))
		if !bytes.Equal(plainFile(t, share), sample(t, dir+"share-"+other)) {
			t.Errorf("%s: a share is now written differently", dir)
		}
		fresh, err := share.Sign(bytes.NewReader(sample(t, "../v2/message")), SignOptions{})
		certtest.Check(t, err)
		for _, partials := range [][]*Partial{stored, {stored[0], fresh}} {
			if got, err := Combine(c, partials, CombineOptions{}); err != nil || !bytes.Equal(got.Output, sample(t, "../v2/signature")) {
				t.Errorf("%s: got %v, %v", dir, got, err)
			}
		}
	}
}
