package outdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

// A Party is one party's files in a directory that others may use too.
type Party struct {
	// Say reports each file that is saved or set aside.
	Say func(format string, args ...any)

	dir  *Dir
	self peer.ID
	lock threshold.Lock
}

// Party returns the files of the party self, whose share lock encrypts.
func (d *Dir) Party(self peer.ID, lock threshold.Lock) *Party {
	return &Party{Say: func(string, ...any) {}, dir: d, self: self, lock: lock}
}

// JournalPath is where a party's journal belongs.
func (d *Dir) JournalPath(id peer.ID) string { return d.file("journal-" + id.String()) }

// HasJournal reports whether a party has begun a ceremony here and not ended it.
func (d *Dir) HasJournal(id peer.ID) bool { return exists(d.JournalPath(id)) }

// Resume refuses a directory with another run's results. If this party crashed
// in a ceremony whose certificate is there, it returns that.
func (p *Party) Resume(c config.Ceremony) (*cert.Certificate, error) {
	path := p.dir.CertificatePath()
	stored, err := cert.Load(path)
	if err != nil || c.CheckCertificate(stored) != nil || stored.Verify() != nil {
		return nil, p.dir.checkUnused(p.underWay)
	}
	if !p.dir.HasJournal(p.self) && p.pending() == 0 {
		return nil, fmt.Errorf("this ceremony has ended: its certificate is %s; to hold another, choose a new directory with --out", path)
	}
	return stored, nil
}

// SaveCertificate saves the certificate even if the share cannot be settled.
func (p *Party) SaveCertificate(c *cert.Certificate) error {
	err := errors.Join(p.settle(c), p.dir.SaveCertificate(c))
	if err == nil && p.dir.failure == nil {
		p.Say("certificate saved: %s", p.dir.CertificatePath())
	}
	return err
}

// RemoveJournal ends this party's ceremony.
func (p *Party) RemoveJournal() error {
	if err := os.Remove(p.dir.JournalPath(p.self)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// TookPart reports whether this party is a signer of c.
func (p *Party) TookPart(c *cert.Certificate) bool { return holderIn(c, p.self) > 0 }

// Share returns the path of this signer's share of c.
func (p *Party) Share(c *cert.Certificate) (string, error) {
	path := p.dir.SharePath(holderIn(c, p.self))
	if !exists(path) {
		return "", fmt.Errorf("the certificate is in %s, but this party's share is not at %s: look in the --out directory of the run that signed", p.dir.CertificatePath(), path)
	}
	return path, nil
}

// holderIn returns a party's number, from 1, or 0 if it did not take part.
func holderIn(c *cert.Certificate, id peer.ID) int {
	return 1 + slices.IndexFunc(c.Parties, func(p cert.Party) bool { return p.ID == id })
}
