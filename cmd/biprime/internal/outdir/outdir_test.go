package outdir

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/threshold"
)

// draft is a key, as an attempt leaves it just before the signatures.
type draft struct {
	t *testing.T
	certtest.Dealt
}

func newDraft(t *testing.T, name string) draft {
	return draft{t, certtest.New(certtest.Options{Name: name, Bits: 512, Purpose: "sign", Threshold: 2})}
}

func (d draft) share(holder int) *threshold.Share {
	share, err := threshold.NewShare(d.Certificate, holder-1, d.Secrets[holder-1])
	certtest.Check(d.t, err)
	return share
}

// keeper returns a new process's keeper for a party of the draft.
func (d draft) keeper(dir string, holder int) *Party {
	return &Party{dir: &Dir{path: dir}, self: d.Certificate.Parties[holder-1].ID, Say: func(string, ...any) {}}
}

// requireShares checks a directory: each name's prefix, and the ceremony that
// its share is of.
func requireShares(t *testing.T, dir string, want ...string) {
	t.Helper()
	names := (&Dir{path: dir}).names()
	if !slices.EqualFunc(names, want, func(name, want string) bool {
		prefix, ceremony, _ := strings.Cut(want, " of ")
		share, err := threshold.LoadShare(filepath.Join(dir, name), threshold.Unlock{})
		return err == nil && strings.HasPrefix(name, prefix) && strings.Contains(share.String(), ceremony)
	}) {
		t.Fatalf("the directory holds %q, want %q", names, want)
	}
}

func TestShareOfVoidDraftIsSetAside(t *testing.T) {
	dir, first, second := t.TempDir(), newDraft(t, "first"), newDraft(t, "second")
	certtest.Check(t, first.keeper(dir, 2).SaveShare(first.share(2)))
	requireShares(t, dir, "pending-share-2 of first", "share-2 of first")

	restarted := first.keeper(dir, 2)
	certtest.Check(t, restarted.DiscardShare())
	certtest.Check(t, restarted.DiscardShare())
	requireShares(t, dir, "void-share-2 of first")

	certtest.Check(t, restarted.SaveShare(second.share(2)))
	certtest.Check(t, restarted.settle(second.Certificate))
	requireShares(t, dir, "share-2 of second", "void-share-2 of first")
}

// One party dies as holder 2; in the next attempt another is holder 2.
func TestPartiesInOneDirectoryKeepEachOthersShares(t *testing.T) {
	dir, first, second := t.TempDir(), newDraft(t, "first"), newDraft(t, "second")
	dead, alive := first.keeper(dir, 3), second.keeper(dir, 2)
	certtest.Check(t, dead.SaveShare(first.share(2)))
	certtest.Check(t, alive.SaveShare(second.share(2)))
	certtest.Check(t, dead.DiscardShare())
	requireShares(t, dir, "pending-share-2 of second", "share-2 of second", "void-share-2 of first", "void-share-2 of first")

	certtest.Check(t, os.Remove(alive.dir.SharePath(2)))
	certtest.Check(t, alive.settle(second.Certificate))
	requireShares(t, dir, "share-2 of second", "void-share-2 of first", "void-share-2 of first")
}

func TestShareNeverDisplacesThatOfACertificate(t *testing.T) {
	dir, done, late := t.TempDir(), newDraft(t, "done"), newDraft(t, "late")
	keeper := done.keeper(dir, 1)
	certtest.Check(t, keeper.SaveShare(done.share(1)))
	certtest.Check(t, keeper.settle(done.Certificate))
	certtest.Check(t, keeper.dir.SaveCertificate(done.Certificate))

	certtest.WantError(t, late.keeper(dir, 2).SaveShare(late.share(1)), certificateName, "--out")
	certtest.Check(t, os.Remove(keeper.dir.file(certificateName)))
	requireShares(t, dir, "share-1 of done")
}

func TestCertificateIsNeverLost(t *testing.T) {
	ours, theirs := newDraft(t, "ours").Certificate, newDraft(t, "theirs").Certificate
	want, err := ours.Marshal()
	certtest.Check(t, err)
	t.Chdir(t.TempDir())

	t.Run("the same is there", func(t *testing.T) {
		dir := &Dir{path: t.TempDir()}
		certtest.Check(t, dir.SaveCertificate(ours))
		certtest.Check(t, dir.SaveCertificate(ours))
		certtest.Check(t, dir.ReportLoss(nil))
	})
	t.Run("another is there", func(t *testing.T) {
		dir := &Dir{path: t.TempDir()}
		certtest.Check(t, dir.SaveCertificate(theirs))
		certtest.Check(t, dir.SaveCertificate(ours))
		spare := dir.file(dir.names()[0])
		certtest.WantError(t, dir.ReportLoss(nil), "succeeded", spare)
		if !holds(spare, want) || holds(dir.file(certificateName), want) {
			t.Errorf("ours must be in %s, and only there", spare)
		}
	})
	t.Run("nowhere to write", func(t *testing.T) {
		gone := t.TempDir()
		t.Chdir(gone)
		if os.Remove(gone) != nil {
			t.Skip("this system cannot remove the working directory")
		}
		t.Setenv("TMPDIR", os.DevNull)
		dir, stdout := &Dir{path: os.DevNull}, new(bytes.Buffer)
		certtest.WantError(t, dir.SaveCertificate(ours), "standard output")
		if dir.ReportLoss(stdout) == nil || !bytes.Equal(stdout.Bytes(), want) {
			t.Errorf("printed %.40q", stdout)
		}
	})
}

func TestDirectoryFor(t *testing.T) {
	for name, want := range map[string]string{
		"Test net 7":            "biprime-test-net-7",
		`../..\etc/passwd`:      "biprime-etc-passwd",
		"Čas 時":                 "biprime-čas-時",
		"..":                    "biprime-ceremony",
		strings.Repeat("𐐨", 64): "biprime-" + strings.Repeat("𐐨", 48),
	} {
		if got := NameFor(name); got != want {
			t.Errorf("%q gives %q, want %q", name, got, want)
		}
	}
}
