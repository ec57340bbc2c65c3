package outdir

import (
	"fmt"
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

	saved    bool               // this process has saved a share, with its lock
	evidence map[peer.ID]string // where it has saved the proof against each
}

// Party returns the files of the party self, whose share lock encrypts.
func (d *Dir) Party(self peer.ID, lock threshold.Lock) *Party {
	return &Party{Say: func(string, ...any) {}, dir: d, self: self, lock: lock, evidence: map[peer.ID]string{}}
}

// JournalPath is where a party's journal belongs.
func (d *Dir) JournalPath(id peer.ID) string { return d.file("journal-" + id.String()) }

// HasJournal reports whether a party has begun a ceremony here and not ended it.
func (d *Dir) HasJournal(id peer.ID) bool { return exists(d.JournalPath(id)) }

// Resume finds the state that an earlier process left, and refuses a directory
// with another run's results. It returns the certificate of c, if that is there.
func (p *Party) Resume(c config.Ceremony) (*cert.Certificate, error) {
	path := p.dir.CertificatePath()
	stored, err := cert.Load(path)
	if err != nil || c.CheckCertificate(stored) != nil || stored.Verify() != nil {
		stored = nil
		if err := p.dir.checkUnused(p.underWay); err != nil {
			return nil, err
		}
	} else if c.OpenSize > 0 && !p.Unfinished() {
		// Its settings do not tell an open ceremony from the next of that name.
		return nil, fmt.Errorf("this ceremony has ended: its certificate is %s; to hold another, choose a new directory with --out", path)
	}
	if err := p.removeLeftovers(); err != nil {
		return nil, err
	}
	return stored, p.lockPending()
}

// Unfinished reports whether this party has begun a ceremony and not ended it.
func (p *Party) Unfinished() bool { return p.dir.HasJournal(p.self) || p.pending() != 0 }

// SaveCertificate stores c, and only then gives up the pending copy: a crash in
// between leaves a directory that Resume accepts.
func (p *Party) SaveCertificate(c *cert.Certificate) error {
	if err := p.dir.SaveCertificate(c); err != nil {
		return err
	}
	if err := p.settle(c); err != nil {
		return err
	}
	if p.dir.failure == nil {
		p.Say("certificate saved: %s", p.dir.CertificatePath())
	}
	return nil
}

// TookPart reports whether this party is a signer of c.
func (p *Party) TookPart(c *cert.Certificate) bool {
	return slices.ContainsFunc(c.Signers(), func(signer cert.Party) bool { return signer.ID == p.self })
}

// HoldsShare reports whether c gives this party a share. A dealer that leaves has none.
func (p *Party) HoldsShare(c *cert.Certificate) bool {
	return c.Ceremony.Threshold > 0 && holderIn(c, p.self) > 0
}

// Share returns the path of this signer's share of c. One that an earlier process
// saved is checked first, and encrypted if this process is asked to.
func (p *Party) Share(c *cert.Certificate) (string, error) {
	holder := holderIn(c, p.self)
	path := p.dir.SharePath(holder)
	if !exists(path) {
		return "", fmt.Errorf("the certificate is in %s, but this party's share is not at %s: restore it from a backup, or look in the --out directory of the run that signed", p.dir.CertificatePath(), path)
	}
	if p.saved {
		return path, nil
	}
	share, plain, err := p.open(path)
	if share == nil {
		return path, err
	}
	defer share.Wipe()
	if err = share.Check(c); err == nil && share.Holder() != holder {
		err = fmt.Errorf("it is holder %d's", share.Holder())
	}
	if err != nil {
		return "", fmt.Errorf("%s is not this party's share of %s: %w", path, p.dir.CertificatePath(), err)
	}
	if plain && p.locks() {
		if err := p.replaceLocked(path, share); err != nil {
			return "", err
		}
		p.Say("share encrypted: %s%s", path, wasPlain)
	}
	return path, nil
}

// holderIn returns a party's number, from 1, or 0 if it did not take part.
func holderIn(c *cert.Certificate, id peer.ID) int {
	return 1 + slices.IndexFunc(c.Parties, func(p cert.Party) bool { return p.ID == id })
}
