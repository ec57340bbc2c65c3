package ceremony_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/threshold"
)

func TestJournalIsLocked(t *testing.T) {
	t.Parallel()
	group := newKeyGroup(t, 2, 0)
	first := start(t, group[0])
	first.until(present(1))
	before := must(os.ReadFile(group[0].Journal))
	intruder := group[1]
	intruder.Journal = group[0].Journal
	start(t, intruder).fails(ceremony.ErrDuplicate, "another process uses the journal")
	if !bytes.Equal(must(os.ReadFile(group[0].Journal)), before) {
		t.Error("the journal was overwritten")
	}
	finish(t, first, start(t, group[1]))
	if left := must(filepath.Glob(group[0].Journal + "*")); left != nil {
		t.Errorf("%q are left", left)
	}
}

// node-b has the certificate, and the only copy of its own signature.
func TestStoredCertificateIsPassedOn(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		group := newKeyGroup(t, 2, 0)
		first, saved := finishAlone(t, group)
		first.cancel()
		_, _ = first.wait()
		holder := group[1]
		holder.Certificate, holder.Linger = saved, hang

		interrupted := start(t, holder)
		interrupted.until(inPhase(ceremony.PhaseDone))
		interrupted.cancel()
		if finish(t, interrupted); !exists(holder.Journal) {
			t.Fatal("the journal is gone while node-a lacks the certificate")
		}
		forged := *saved
		forged.Seed[0]++
		misled := holder
		misled.Certificate = &forged
		if _, err := start(t, misled).wait(); err == nil || !hasSigned(holder) {
			t.Fatalf("a false certificate gives %v", err)
		}
		if finish(t, start(t, holder), start(t, group[0])).Digest() != saved.Digest() || exists(holder.Journal) {
			t.Error("the ceremony has two certificates, or the journal is left")
		}
	})
}

// sampleGroup returns the parties whose journals are under testdata.
func sampleGroup(t *testing.T) []ceremony.Options {
	c := config.Ceremony{Name: "sample", Bits: 512, Purpose: config.PurposeSign}
	var group []ceremony.Options
	for _, name := range []string{"north", "south"} {
		key, _, err := crypto.GenerateEd25519Key(strings.NewReader(strings.Repeat(name, 7)))
		h := newHost(t, must(key, err))
		c.Parties = append(c.Parties, config.Party{Name: name, ID: h.ID(), Addrs: h.Addrs()})
		group = append(group, ceremony.Options{Host: h, Journal: filepath.Join(t.TempDir(), "journal-1-"+name+".json")})
	}
	each(group, func(o *ceremony.Options) { o.Ceremony = c })
	return group
}

// The first release wrote these journals. Each party had signed a draft of
// version 1, and neither had the other's signature on its disk.
func TestVersion1JournalsResume(t *testing.T) {
	t.Parallel()
	group := sampleGroup(t)
	each(group, func(o *ceremony.Options) {
		if err := os.WriteFile(o.Journal, must(os.ReadFile(filepath.Join("testdata", filepath.Base(o.Journal)))), 0o600); err != nil {
			t.Fatal(err)
		}
		o.SaveShare = func(*threshold.Share) error { return errors.New("a second share is made") }
		o.DiscardShare = func() error { return errors.New("the share is discarded") }
	})
	c := must(cert.Parse(must(finish(t, startAll(t, group)...).Marshal())))
	if err := c.Verify(); err != nil {
		t.Error(err)
	}
	if digest := fmt.Sprintf("%x", c.Digest()); c.Version() != 1 || digest != "85d5ba65da61728fa1b6d2dc61633d5d075e71df10c45357152e07d8193cfa17" {
		t.Errorf("the certificate has version %d and the digest %s", c.Version(), digest)
	}
}

// north has been freed from one signature, and has given another. south has given none.
func TestVersion2JournalsResume(t *testing.T) {
	t.Parallel()
	group := sampleGroup(t)
	each(group, func(o *ceremony.Options) {
		sample := strings.Replace(filepath.Base(o.Journal), "-1-", "-2-", 1)
		if err := os.WriteFile(o.Journal, must(os.ReadFile(filepath.Join("testdata", sample))), 0o600); err != nil {
			t.Fatal(err)
		}
		o.SaveShare = func(*threshold.Share) error { return nil }
	})
	attempt, _ := statement.ParseAttempt(finish(t, startAll(t, group)...).Attempt)
	if north := attempt.Seats[attempt.Place(group[0].Host.ID())]; len(north.Citations) != 2 {
		t.Errorf("north cites %+v", north.Citations)
	}
}

// breakDisk makes every write of o's journal fail, until mend is called.
func breakDisk(t *testing.T, o ceremony.Options) (fail, mend func()) {
	dir := filepath.Dir(o.Journal)
	move := func(from, to string) func() {
		return sync.OnceFunc(func() {
			if err := os.Rename(from, to); err != nil {
				t.Error(err)
			}
		})
	}
	return move(dir, dir+".away"), move(dir+".away", dir)
}

// Each write in turn fails, or is where the party stops. Whatever the journal then
// holds, running again must give one certificate, with shares that fit it.
func TestEveryWriteOfTheJournal(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("cannot rename a directory with an open file in it")
	}
	resuming := func(o *ceremony.Options, act func()) {
		o.Progress = func(p ceremony.Progress) {
			if strings.Contains(p.Notice, "before it was restarted") {
				act()
			}
		}
	}
	afterDiscarding := func(o *ceremony.Options, act func()) {
		discard := o.DiscardShare
		o.DiscardShare = func() error { defer act(); return discard() }
	}
	failedShare := func(o *ceremony.Options, act func()) {
		o.SaveShare = func(*threshold.Share) error { act(); return errCrash }
	}
	for name, write := range map[string]journalWrite{
		"noting the share":        {before: atPhase(ceremony.PhaseSigning)},
		"taking the note back":    {before: failedShare},
		"signing":                 {before: afterSavingShare},
		"withdrawing a signature": {before: resuming, void: true},
		"forgetting the share":    {before: afterDiscarding, void: true},
		"removing it":             {before: atPhase(ceremony.PhaseDone), afterEnd: true},
	} {
		for _, fault := range []string{"fails", "is cut off"} {
			t.Run(name+" "+fault, func(t *testing.T) {
				simulated.Run(t, func(t *testing.T) {
					interrupt(t, write, fault == "is cut off")
				})
			})
		}
	}
}

type journalWrite struct {
	before   crashPoint
	void     bool // node-a starts with a signature that node-b will disown
	afterEnd bool // the certificate is saved by then
}

// interrupt makes a write of node-a's fail, perhaps stops it there, and runs both parties again.
func interrupt(t *testing.T, write journalWrite, stop bool) {
	group := newKeyGroup(t, 2, 0)
	if write.void {
		crashBothWhileSigning(t, group)
	}
	stored := make([]*cert.Certificate, len(group))
	for i := range group {
		check := group[i].SaveCertificate
		group[i].SaveCertificate = func(c *cert.Certificate) error { stored[i] = c; return check(c) }
	}
	ctx, crash := context.WithCancel(t.Context())
	defer crash()
	victim := group[0]
	fail, mend := breakDisk(t, victim)
	write.before(&victim, func() {
		if fail(); stop {
			crash()
		}
	})
	first, second := startIn(ctx, t, victim), start(t, group[1])
	if _, err := first.wait(); (err == nil) != write.afterEnd {
		t.Errorf("got %v", err)
	}
	second.cancel()
	_, _ = second.wait()
	if signed := stored[1] != nil; signed && !write.afterEnd {
		t.Error("a signature got out that is not in the journal")
	}
	mend()
	for i := range group {
		group[i].Certificate, group[i].Linger = stored[i], hang
	}
	last := finish(t, startAll(t, group)...)
	if earlier := group[0].Certificate; earlier != nil && earlier.Digest() != last.Digest() || exists(group[0].Journal) {
		t.Error("the ceremony has two certificates, or the journal is left")
	}
}
