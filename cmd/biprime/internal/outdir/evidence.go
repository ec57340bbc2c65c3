package outdir

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/internal/safefile"
)

// SaveEvidence stores the proof against one party. A file that already proves as much
// stays, as another party on this machine may have been quicker. Any other is passed over.
func (p *Party) SaveEvidence(e *evidence.Evidence) error {
	data, err := e.Marshal()
	if err != nil {
		return err
	}
	verdict, err := e.Verify()
	if err != nil {
		return err
	}
	for n, name := 2, "evidence-"+e.Culprit.String(); ; n, name = n+1, fmt.Sprintf("evidence-%s-%d", e.Culprit, n) {
		path := p.dir.file(name + ".json")
		err := safefile.Create(path, data, 0o644)
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
		if err == nil || proves(path, e.Culprit, verdict) {
			p.evidence[e.Culprit] = path
			p.Say("evidence saved: %s", path)
			return nil
		}
	}
}

func proves(path string, culprit peer.ID, verdict evidence.Verdict) bool {
	e, err := evidence.Load(path)
	if err != nil {
		return false
	}
	stored, err := e.Verify()
	return err == nil && e.Culprit == culprit && stored == verdict
}

// EvidencePath returns where SaveEvidence has put the proof against a party, or "".
func (p *Party) EvidencePath(culprit peer.ID) string { return p.evidence[culprit] }
