package cert_test

import (
	"bytes"
	"fmt"
	"os"
	"testing"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/certtest"
)

// Users have files like these. If the test fails, fix the code: never make the
// samples again.
func TestSamples(t *testing.T) {
	specification, err := os.ReadFile("../docs/certificate.md")
	certtest.Check(t, err)
	for _, path := range []string{"testdata/v1", "testdata/v2", "../threshold/testdata/v2/reshared"} {
		data, err := os.ReadFile(path + "/certificate.json")
		certtest.Check(t, err)
		c, err := cert.Parse(data)
		certtest.Check(t, err)
		certtest.Check(t, c.Verify())
		if !bytes.Equal(marshal(t, c), data) {
			t.Errorf("%s is now written differently", path)
		}
		answers := []string{fmt.Sprintf("%x", c.Digest())}
		if c.Version() == 1 {
			answers = append(answers, c.Fingerprint())
		} else if c.Previous != nil {
			answers = append(answers, c.TrialBase().Text(16)[:32])
		}
		for _, answer := range answers {
			if !bytes.Contains(specification, []byte("| `"+answer+"` |")) {
				t.Errorf("the specification's known answers lack %s, for %s", answer, path)
			}
		}
	}
}
