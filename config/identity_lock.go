package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/gofrs/flock"

	"github.com/biprime/biprime/internal/safefile"
	"github.com/biprime/biprime/internal/textfile"
)

// An identityLock keeps a second process from using a key.
type identityLock struct{ files []*flock.Flock }

// lockIdentity locks the key's own file, which works on a read-only mount too.
// With beside, it also locks PATH.lock if that can be made: it is all that the
// first release locks, and all that Windows can, where a lock stops readers.
func lockIdentity(path string, beside bool) (*identityLock, error) {
	var files []*flock.Flock
	if beside || runtime.GOOS == "windows" {
		files = append(files, flock.New(path+".lock"))
	}
	if runtime.GOOS != "windows" {
		files = append(files, flock.New(path, flock.SetFlag(os.O_RDONLY)))
	}
	lock := &identityLock{}
	var refusal error
	for _, file := range files {
		switch locked, err := file.TryLock(); {
		case err != nil:
			refusal = err
		case locked:
			lock.files = append(lock.files, file)
		default:
			_ = lock.release()
			return nil, fmt.Errorf("%s: %w: stop that one, or use another home", textfile.Printable(path), ErrIdentityInUse)
		}
	}
	// Where nothing can be written, there may be nothing that can be locked. The
	// ceremony still notices two processes with one key.
	if len(lock.files) == 0 && safefile.CheckDir(filepath.Dir(path)) == nil {
		return nil, fmt.Errorf("cannot lock the identity: %w", refusal)
	}
	return lock, nil
}

func (l *identityLock) release() (err error) {
	if l == nil {
		return nil
	}
	for _, file := range l.files {
		err = errors.Join(err, file.Close())
	}
	return err
}
