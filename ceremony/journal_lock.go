package ceremony

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/gofrs/flock"

	"github.com/biprime/biprime/internal/textfile"
)

// lockJournal keeps a second Run from the journal at path: each would overwrite
// what the other has promised. The lock is on a file of its own, since every
// write replaces the journal's, and it ends with the process.
func lockJournal(path string) (unlock func(), err error) {
	if path == "" {
		return func() {}, nil
	}
	for {
		lock := flock.New(path + ".lock")
		locked, err := lock.TryLock()
		if _, unopened := errors.AsType[*fs.PathError](err); unopened {
			return nil, fmt.Errorf("writing the journal: %w", err)
		}
		switch {
		case err != nil: // as on some network file systems
			log.Warnw("cannot lock the journal; see that no other process uses it", "error", err)
			return func() { _ = os.Remove(lock.Path()) }, nil
		case !locked:
			return nil, &Error{Kind: ErrDuplicate, Detail: "another process uses the journal " + textfile.Printable(path)}
		case !isUnlinked(lock):
			return func() { release(lock) }, nil
		}
		_ = lock.Close()
	}
}

// isUnlinked reports whether the last holder removed the file after we opened it.
func isUnlinked(lock *flock.Flock) bool {
	held, err := lock.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(lock.Path())
	return errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(held, named)
}

// release removes the file before it unlocks it, or else it might remove the
// next holder's. Windows removes no open file, so there the other order is safe.
func release(lock *flock.Flock) {
	err := os.Remove(lock.Path())
	_ = lock.Close()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		_ = os.Remove(lock.Path())
	}
}
