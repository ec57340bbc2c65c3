package outdir

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/threshold"
)

// listed returns a draft whose certificate is that of a ceremony file.
func listed(t *testing.T) (draft, config.Ceremony) {
	d, c := newDraft(t, "net"), config.Ceremony{Name: "net", Bits: 512, Purpose: config.PurposeSign, Threshold: 2}
	for _, party := range d.Certificate.Parties {
		c.Parties = append(c.Parties, config.Party{Name: party.Name, ID: party.ID})
	}
	d.Certificate.Ceremony = c.Describe()
	d.Sign()
	return d, c
}

func resume(t *testing.T, p *Party, c config.Ceremony) *cert.Certificate {
	t.Helper()
	stored, err := p.Resume(c)
	certtest.Check(t, err)
	return stored
}

func TestShareStaysPendingUntilTheCertificateIsSaved(t *testing.T) {
	d, _ := listed(t)
	dir := t.TempDir()
	p := d.keeper(dir, 1)
	certtest.Check(t, p.SaveShare(d.share(1)))
	p.Say = func(string, ...any) { t.Error("it reported a success") }
	d.Certificate.Parties[0].PublicKey = nil // so that no place can take it
	if p.SaveCertificate(d.Certificate) == nil {
		t.Fatal("the certificate was saved")
	}
	requireShares(t, dir, "pending-share-1 of net", "share-1 of net")
}

func TestResumeWhereTheFirstReleaseWasKilledAfterSettling(t *testing.T) {
	d, c := listed(t)
	p := d.keeper(t.TempDir(), 1)
	certtest.Check(t, d.share(1).Save(p.dir.SharePath(1), threshold.Lock{}))
	_, err := p.Resume(c)
	certtest.WantError(t, err, "share-1 already exists")

	certtest.Check(t, os.WriteFile(p.dir.JournalPath(p.self), nil, 0o600))
	resume(t, p, c)
	certtest.Check(t, p.SaveCertificate(d.Certificate))
	_, err = p.Share(d.Certificate)
	certtest.Check(t, err)
}

func TestLockGivenOnlyOnResumeIsApplied(t *testing.T) {
	d, c := listed(t)
	key, err := age.GenerateX25519Identity()
	certtest.Check(t, err)
	finish := func(p *Party) error {
		certtest.Check(t, p.SaveCertificate(d.Certificate))
		_, err := p.Share(d.Certificate)
		return err
	}
	for name, test := range map[string]struct{ before, after func(*Party) error }{
		"pending": {func(*Party) error { return nil }, finish},
		"void":    {func(*Party) error { return nil }, (*Party).DiscardShare},
		"ended":   {finish, finish},
	} {
		dir := t.TempDir()
		first, second := d.keeper(dir, 2), d.keeper(dir, 2)
		certtest.Check(t, first.SaveShare(d.share(2)))
		certtest.Check(t, test.before(first))
		second.lock.Recipients = []string{key.Recipient().String()}
		resume(t, second, c)
		certtest.Check(t, test.after(second))

		shares := slices.DeleteFunc(second.dir.names(), func(name string) bool { return name == certificateName })
		if len(shares) != 1 {
			t.Fatalf("%s: the directory holds %q", name, shares)
		}
		_, err := threshold.LoadShare(second.dir.file(shares[0]), threshold.Unlock{})
		if !errors.Is(err, threshold.ErrLocked) {
			t.Errorf("%s: without a key, %s gives %v", name, shares[0], err)
		}
		_, err = threshold.LoadShare(second.dir.file(shares[0]), threshold.Unlock{Identities: []string{key.String()}})
		certtest.Check(t, err)
	}
}

func TestAnotherLockOnResumeIsReported(t *testing.T) {
	d, c := listed(t)
	key, err := age.GenerateX25519Identity()
	certtest.Check(t, err)
	dir := t.TempDir()
	first, second := d.keeper(dir, 2), d.keeper(dir, 2)
	first.lock.Recipients, second.lock.Passphrase = []string{key.Recipient().String()}, "new"
	certtest.Check(t, first.SaveShare(d.share(2)))
	var said string
	second.Say = func(format string, _ ...any) { said += format }
	if resume(t, second, c); !strings.Contains(said, "stays encrypted as the run that saved it chose") {
		t.Errorf("it said %q", said)
	}
}

func TestEndedCeremonyNeedsThisPartysOwnShare(t *testing.T) {
	d, c := listed(t)
	p := d.keeper(t.TempDir(), 1)
	certtest.Check(t, p.dir.SaveCertificate(d.Certificate))
	if resume(t, p, c) == nil || p.Unfinished() {
		t.Fatal("the ceremony has not ended")
	}
	refusal := func() error {
		_, err := p.Share(d.Certificate)
		_ = os.Remove(p.dir.SharePath(1))
		return err
	}
	certtest.WantError(t, refusal(), "share is not at")
	certtest.Check(t, d.share(2).Save(p.dir.SharePath(1), threshold.Lock{}))
	certtest.WantError(t, refusal(), "not this party's share")
	certtest.Check(t, os.WriteFile(p.dir.SharePath(1), nil, 0o600))
	certtest.WantError(t, refusal(), "share-1")

	other, err := threshold.LoadShare("../../../../threshold/testdata/v1/sign/share-1", threshold.Unlock{})
	certtest.Check(t, err)
	certtest.Check(t, other.Save(p.dir.SharePath(1), threshold.Lock{}))
	certtest.WantError(t, refusal(), "not this party's share")
}
