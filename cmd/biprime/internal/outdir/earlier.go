package outdir

import (
	"errors"
	"os"
	"slices"

	"github.com/biprime/biprime/internal/safefile"
	"github.com/biprime/biprime/threshold"
)

// This file deals with the shares that an earlier process left. It may have died
// in the middle of a write, and may have been started with another lock.

const wasPlain = " (an earlier run saved it in plain text, which a backup or the disk may still hold)"

func (p *Party) locks() bool { return p.lock.Passphrase != "" || len(p.lock.Recipients) > 0 }

// stagedPath holds an encrypted share on its way to replace a plain one.
func (p *Party) stagedPath() string { return p.dir.file(".encrypted-share-" + p.self.String()) }

// removeLeftovers deletes the temporary files of this party's interrupted writes,
// which can hold a share. Those of other parties may be in use.
func (p *Party) removeLeftovers() error {
	const mostHolders = 256
	targets := []string{p.dir.JournalPath(p.self), p.stagedPath()}
	for holder := 1; holder <= mostHolders; holder++ {
		targets = append(targets, p.pendingPath(holder))
	}
	pending, _ := os.ReadFile(p.pendingPath(p.pending())) // there may be none
	defer clear(pending)
	for _, name := range p.dir.names() {
		path := p.dir.file(name)
		own := path == p.stagedPath()
		if !own && !safefile.IsTemporary(name) {
			continue
		}
		own = own || slices.ContainsFunc(targets, func(target string) bool { return safefile.IsTemporaryOf(name, target) })
		if own || len(pending) > 0 && holds(path, pending) {
			if err := safefile.Remove(path); err != nil {
				return err
			}
		}
	}
	return nil
}

// lockPending encrypts a pending share that was saved in plain text, before it is
// published or set aside. share-N goes first, and comes back from the new copy:
// were the two to differ, a crash would leave the plain one as someone else's.
func (p *Party) lockPending() error {
	holder := p.pending()
	if holder == 0 {
		return nil
	}
	pending := p.pendingPath(holder)
	share, plain, err := p.open(pending)
	if share == nil {
		return err
	}
	defer share.Wipe()
	if !plain || !p.locks() {
		return nil
	}
	published, err := p.withdraw(holder)
	if err == nil {
		err = p.replaceLocked(pending, share)
	}
	if err != nil {
		return err
	}
	p.Say("share encrypted: %s%s", pending, wasPlain)
	if !published {
		return nil
	}
	return p.publish(holder)
}

// open returns the share at path, or nil if it is encrypted and this process
// cannot open it. It warns if that is not what this process was asked for.
func (p *Party) open(path string) (share *threshold.Share, plain bool, err error) {
	asked := false
	share, err = threshold.LoadShare(path, threshold.Unlock{Passphrase: func() (string, error) {
		if asked = true; p.lock.Passphrase == "" {
			return "", threshold.ErrLocked
		}
		return p.lock.Passphrase, nil
	}})
	if !errors.Is(err, threshold.ErrLocked) {
		return share, !asked, err
	}
	if p.lock.Passphrase != "" || asked && p.locks() {
		p.Say("warning: %s stays encrypted as the run that saved it chose, not with what is given now", path)
	}
	return nil, false, nil
}

func (p *Party) replaceLocked(path string, share *threshold.Share) error {
	if err := share.Save(p.stagedPath(), p.lock); err != nil {
		return err
	}
	return safefile.Rename(p.stagedPath(), path)
}
