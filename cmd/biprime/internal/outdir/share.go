package outdir

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/safefile"
	"github.com/biprime/biprime/threshold"
)

func (p *Party) pendingPath(holder int) string {
	return p.dir.file(fmt.Sprintf("pending-share-%d-%s", holder, p.self))
}

// pending returns the number of this party's pending share, or 0.
func (p *Party) pending() (holder int) {
	for _, name := range p.dir.names() {
		_, err := fmt.Sscanf(name, "pending-share-%d-", &holder)
		if err == nil && p.dir.file(name) == p.pendingPath(holder) {
			return holder
		}
	}
	return 0
}

// underWay reports whether a share is of a ceremony that has not ended. A journal
// vouches for it too, as the first release gave up the pending copy before it
// wrote the certificate.
func (p *Party) underWay(share string) bool {
	return p.dir.HasJournal(p.self) || slices.ContainsFunc(p.dir.names(), func(name string) bool {
		return strings.HasPrefix(name, "pending-"+share+"-")
	})
}

// SaveShare stores the share of a draft that this party is about to sign.
func (p *Party) SaveShare(share *threshold.Share) error {
	// This party has not signed yet, so a certificate here is another run's,
	// and the shares beside it must stay where they are.
	if path := p.dir.CertificatePath(); exists(path) {
		return fmt.Errorf("%s has appeared since the start; choose another directory with --out", path)
	}
	if err := p.DiscardShare(); err != nil {
		return err
	}
	if err := share.Save(p.pendingPath(share.Holder()), p.lock); err != nil {
		return err
	}
	if err := p.publish(share.Holder()); err != nil {
		return err
	}
	p.saved = true
	if p.locks() {
		p.Say("share saved: %s (encrypted)", p.dir.SharePath(share.Holder()))
	} else {
		p.Say("share saved: %s (not encrypted)", p.dir.SharePath(share.Holder()))
	}
	return nil
}

// publish makes share-N a copy of the pending share.
func (p *Party) publish(holder int) error {
	share, err := os.ReadFile(p.pendingPath(holder))
	if err != nil {
		return err
	}
	defer clear(share)
	path := p.dir.SharePath(holder)
	if holds(path, share) {
		return nil
	}
	if err := p.setAside(path, holder); err != nil {
		return err
	}
	if err := safefile.Create(path, share, 0o600); err != nil {
		return err
	}
	if !holds(path, share) {
		return fmt.Errorf("%s differs from what was written to it", path)
	}
	return nil
}

// DiscardShare sets this party's pending share aside, if there is one.
func (p *Party) DiscardShare() error {
	holder := p.pending()
	if holder == 0 {
		return nil
	}
	if _, err := p.withdraw(holder); err != nil {
		return err
	}
	return p.setAside(p.pendingPath(holder), holder)
}

// withdraw undoes publish, and reports whether there was anything to undo: share-N
// may be another party's by now.
func (p *Party) withdraw(holder int) (bool, error) {
	share, err := os.ReadFile(p.pendingPath(holder))
	defer clear(share)
	path := p.dir.SharePath(holder)
	if err != nil || !holds(path, share) {
		return false, err
	}
	return true, safefile.Remove(path)
}

func (p *Party) setAside(path string, holder int) error {
	void, err := p.dir.setAside(path, holder)
	if void != "" {
		p.Say("the share of an abandoned attempt is now %s", void)
	}
	return err
}

// settle leaves this party's share of the final certificate at share-N, and no
// pending copy.
func (p *Party) settle(c *cert.Certificate) error {
	holder := p.pending()
	if holder == 0 || holder != holderIn(c, p.self) {
		return p.DiscardShare()
	}
	if err := p.publish(holder); err != nil {
		return fmt.Errorf("%w; the share is still in %s", err, p.pendingPath(holder))
	}
	return safefile.Remove(p.pendingPath(holder))
}

func holds(path string, content []byte) bool {
	stored, err := os.ReadFile(path)
	defer clear(stored)
	return err == nil && bytes.Equal(stored, content)
}

// setAside renames a share of a void draft, and returns its new path, or ""
// if there is no such file.
func (d *Dir) setAside(path string, holder int) (string, error) {
	when := time.Now().UTC().Format("20060102-150405")
	void := d.file(fmt.Sprintf("void-share-%d-%s-%s", holder, when, rand.Text()[:6]))
	switch err := safefile.Rename(path, void); {
	case errors.Is(err, fs.ErrNotExist):
		return "", nil
	case err != nil:
		return "", err
	}
	return void, nil
}

// ReplaceShare is for a process that runs every party and cannot be resumed: it
// writes share-N directly, and sets aside the one that it wrote before.
func (d *Dir) ReplaceShare(share *threshold.Share, lock threshold.Lock) error {
	path := d.SharePath(share.Holder())
	if _, restarted := d.written.Swap(share.Holder(), true); restarted {
		if _, err := d.setAside(path, share.Holder()); err != nil {
			return err
		}
	}
	return share.Save(path, lock)
}
