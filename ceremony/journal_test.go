package ceremony_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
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
	if left := must(filepath.Glob(group[0].Journal + "*")); !slices.Equal(left, []string{sharePath(group[0])}) {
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
