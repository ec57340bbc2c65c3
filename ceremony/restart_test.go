package ceremony_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

// sharePath is beside the journal's directory, so that either can fail alone.
func sharePath(o ceremony.Options) string { return filepath.Dir(o.Journal) + ".share" }

// newKeyGroup returns parties that make a signing key and keep their files as
// the command does. Whenever one is about to save a certificate, it checks that
// the saved shares of all signers make signatures for it.
func newKeyGroup(t *testing.T, n, minParties int) []ceremony.Options {
	group := newGroup(t, n)
	each(group, func(o *ceremony.Options) {
		o.Ceremony.Purpose, o.Ceremony.MinParties = config.PurposeSign, minParties
		o.Journal = filepath.Join(t.TempDir(), "journal")
		path := sharePath(*o)
		o.SaveShare = func(share *threshold.Share) error { return share.Save(path, threshold.Lock{}) }
		o.DiscardShare = func() error { return os.RemoveAll(path) }
		o.SaveCertificate = func(c *cert.Certificate) error { return checkShares(group, c) }
	})
	return group
}

func checkShares(group []ceremony.Options, c *cert.Certificate) error {
	var partials []*threshold.Partial
	for _, o := range group {
		if !slices.ContainsFunc(c.Parties, func(p cert.Party) bool { return p.ID == o.Host.ID() }) {
			continue
		}
		share, err := threshold.LoadShare(sharePath(o), threshold.Unlock{})
		if err != nil {
			return err
		}
		partials = append(partials, must(share.Sign(strings.NewReader("message"), threshold.SignOptions{})))
	}
	_, err := threshold.Combine(c, partials, threshold.CombineOptions{})
	return err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

func hasSigned(o ceremony.Options) bool {
	return strings.Contains(string(must(os.ReadFile(o.Journal))), `"signed"`)
}

var errCrash = errors.New("crash")

// A crashPoint arranges for crash to be called somewhere in a run.
type crashPoint func(o *ceremony.Options, crash func())

func atPhase(phase string) crashPoint {
	return func(o *ceremony.Options, crash func()) {
		o.Progress = func(p ceremony.Progress) {
			if p.Phase == phase {
				crash()
			}
		}
	}
}

func afterSavingShare(o *ceremony.Options, crash func()) {
	save := o.SaveShare
	o.SaveShare = func(share *threshold.Share) error {
		defer crash()
		return save(share)
	}
}

func beforeSavingCertificate(o *ceremony.Options, crash func()) {
	o.SaveCertificate = func(*cert.Certificate) error {
		crash()
		return errCrash
	}
}

// runUntil runs a party up to a crash.
func runUntil(t *testing.T, o ceremony.Options, point crashPoint) {
	t.Helper()
	ctx, crash := context.WithCancel(t.Context())
	defer crash()
	point(&o, crash)
	if _, err := startIn(ctx, t, o).wait(); !errors.Is(err, context.Canceled) && !errors.Is(err, errCrash) {
		t.Fatalf("got %v, want a crash", err)
	}
}

func TestRestartedPartyIsTakenBack(t *testing.T) {
	t.Parallel()
	for name, point := range map[string]crashPoint{
		"gathering": atPhase(ceremony.PhaseGathering), "setup": atPhase(ceremony.PhaseSetup),
		"search": atPhase(ceremony.PhaseSearch), "proof": atPhase(ceremony.PhaseProof),
		"key": atPhase(ceremony.PhaseKey), "share saved": afterSavingShare, "all signed": beforeSavingCertificate,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			group := newKeyGroup(t, 2, 0)
			group[0].Linger = hang
			steady := start(t, group[0])
			runUntil(t, group[1], point)
			finish(t, steady, start(t, group[1]))
			if name != "gathering" && name != "setup" && name != "all signed" && steady.result.Restarts == 0 {
				t.Error("the search went on with the old secrets")
			}
			for _, o := range group {
				if exists(o.Journal) {
					t.Error("a journal is left")
				}
			}
		})
	}
}

// signAlone leaves group[0] with a signature in its journal, and group[1], which
// has not signed, held with its share saved.
func signAlone(t *testing.T, group []ceremony.Options) (second *process, held *gate) {
	t.Helper()
	held = newGate(t)
	slow := group[1]
	afterSavingShare(&slow, held.pass)
	second = start(t, slow)
	runUntil(t, group[0], func(o *ceremony.Options, crash func()) {
		o.Progress = func(p ceremony.Progress) {
			if p.Phase == ceremony.PhaseSigning && hasSigned(*o) {
				held.await()
				crash()
			}
		}
	})
	return second, held
}

// crashBothWhileSigning is signAlone, after which group[1] crashes too.
func crashBothWhileSigning(t *testing.T, group []ceremony.Options) {
	t.Helper()
	second, held := signAlone(t, group)
	second.cancel()
	held.open()
	_, _ = second.wait()
}

func TestSignerIsRestarted(t *testing.T) {
	t.Parallel()
	t.Run("and the other signs", func(t *testing.T) {
		t.Parallel()
		group := newKeyGroup(t, 2, 0)
		group[1].Linger = hang
		second, held := signAlone(t, group)
		held.open()
		first := start(t, group[0])
		finish(t, first, second)
		noRestarts(t, first, second)
	})
	t.Run("and the other never signed", func(t *testing.T) {
		t.Parallel()
		group := newKeyGroup(t, 2, 0)
		crashBothWhileSigning(t, group)
		processes := startAll(t, group) // saving would fail, were the void shares not discarded
		finish(t, processes...)
		if notices := processes[0].notices(); !slices.Contains(notices, "starting again: node-b will not sign") {
			t.Errorf("notices %q", notices)
		}
	})
	t.Run("and the other has lost its journal", func(t *testing.T) {
		simulated.Run(t, func(t *testing.T) {
			group := newKeyGroup(t, 2, 0)
			crashBothWhileSigning(t, group)
			group[0].Timeout, group[1].Journal = shortTimeout, filepath.Join(t.TempDir(), "journal")
			startAll(t, group)[0].fails(ceremony.ErrMissing, "this node has signed", "node-b")
			if !hasSigned(group[0]) || !exists(sharePath(group[0])) {
				t.Error("the signature or the share is given up")
			}
		})
	})
}

// node-a has signed with node-b, which is now away and may have the certificate. With
// node-c it is a majority, but must not make a second one.
func TestNeverTwoCertificates(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newKeyGroup(t, 3, 2)
		each(group, func(o *ceremony.Options) { o.Patience = time.Millisecond })
		crashBothWhileSigning(t, group)

		hasty := group[0]
		hasty.Timeout = shortTimeout
		third := start(t, group[2])
		start(t, hasty).fails(ceremony.ErrMissing, "this node has signed", "node-b")
		if slices.ContainsFunc(third.reports(), inPhase(ceremony.PhaseSetup)) {
			t.Error("a party that had signed began another attempt")
		}
		third.cancel()
		_, _ = third.wait()
		finish(t, startAll(t, group[:2])...)
	})
}

// finishAlone stops group[1] when it has saved the certificate, before group[0] has
// its signature. The test must be a simulated one.
func finishAlone(t *testing.T, group []ceremony.Options) (*process, *cert.Certificate) {
	first, last := start(t, group[0]), group[1]
	var muted atomic.Bool
	last.Host = mutedHost{last.Host, &muted}
	afterSavingShare(&last, func() {
		muted.Store(true)
		synctest.Wait() // until node-a has signed, and its signature is here
	})
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	last.SaveCertificate = func(*cert.Certificate) error { stop(); return nil }
	stopped := startIn(ctx, t, last)
	return first, finish(t, stopped)
}

// A signer's last signature may not have left it when it is stopped, so it needs
// its journal to come back with.
func TestLastSignerIsStoppedBeforeTellingAnyone(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newKeyGroup(t, 2, 0)
		first, saved := finishAlone(t, group)
		last := group[1]
		if !exists(last.Journal) || slices.ContainsFunc(first.reports(), inPhase(ceremony.PhaseDone)) {
			t.Fatal("the journal is gone, or node-a was told")
		}
		if finish(t, first, start(t, group[1])).Digest() != saved.Digest() {
			t.Error("the ceremony has two certificates")
		}
		if exists(last.Journal) {
			t.Error("the journal is left")
		}
	})
}

func TestFailedSaveStopsEveryone(t *testing.T) {
	t.Parallel()
	group := newKeyGroup(t, 2, 0)
	diskFull := errors.New("/secret/path: disk full")
	group[1].SaveShare = func(*threshold.Share) error { return diskFull }
	group[1].DiscardShare = func() error { t.Error("discarding a share that was never saved"); return nil }
	processes := startAll(t, group)
	processes[0].fails(ceremony.ErrAborted, "a problem of its own", "node-b")
	if _, err := processes[1].wait(); !errors.Is(err, diskFull) {
		t.Errorf("got %v", err)
	}
	if strings.Contains(processes[0].err.Error(), "secret") || hasSigned(group[0]) || exists(sharePath(group[0])) {
		t.Errorf("the path leaked, or a void signature or share is kept: %v", processes[0].err)
	}
	runUntil(t, group[1], atPhase(ceremony.PhaseGathering))
}

func TestBrokenConnection(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 3)
	held := holdAt(t, &group[2], ceremony.PhaseSearch)
	processes := startAll(t, group)
	held.await()
	_ = group[0].Host.Network().ClosePeer(group[1].Host.ID())
	held.open()
	finish(t, processes...)
	if processes[0].result.Restarts == 0 {
		t.Error("the attempt outlived its streams")
	}
}
