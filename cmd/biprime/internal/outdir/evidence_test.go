package outdir_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/biprime/biprime/cmd/biprime/internal/outdir"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/threshold"
)

func TestEvidenceOverwritesNothing(t *testing.T) {
	e, err := evidence.Load("../../../../evidence/testdata/v1/opening.json")
	if err != nil {
		t.Fatal(err)
	}
	path := t.TempDir()
	taken := filepath.Join(path, "evidence-"+e.Culprit.String()+".json")
	if err := os.WriteFile(taken, []byte("notes"), 0o600); err != nil {
		t.Fatal(err)
	}
	dir, err := outdir.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	for range 2 { // parties that share the directory
		p := dir.Party("", threshold.Lock{})
		if err := p.SaveEvidence(e); err != nil {
			t.Fatal(err)
		}
		if saved, err := evidence.Load(p.EvidencePath(e.Culprit)); err != nil || saved.Culprit != e.Culprit {
			t.Errorf("the saved file gives %v", err)
		}
	}
	files, _ := os.ReadDir(path)
	if notes, _ := os.ReadFile(taken); string(notes) != "notes" || len(files) != 2 {
		t.Errorf("%d files, and the first holds %.20q", len(files), notes)
	}
}
