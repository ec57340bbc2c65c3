// Package safefile writes files that survive a crash: a reader sees all of the
// new content or none of it, and it is on the disk when the call returns.
package safefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/biprime/biprime/internal/textfile"
)

// Create writes a new file. If path exists it is left alone, and the error
// wraps fs.ErrExist.
func Create(path string, data []byte, perm fs.FileMode) error {
	return write(path, data, perm, renameExclusive)
}

// Replace writes a file, in place of any that is there.
func Replace(path string, data []byte, perm fs.FileMode) error {
	return write(path, data, perm, os.Rename)
}

// Rename moves a file within its directory, in place of any that is there.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return syncDir(filepath.Dir(to))
}

// Remove deletes a file, if it is there.
func Remove(path string) error {
	switch err := os.Remove(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	}
	return syncDir(filepath.Dir(path))
}

// CheckDir makes dir and its parents, and proves that it can be written to.
func CheckDir(dir string) error {
	err := makeDir(filepath.Clean(dir))
	if err == nil {
		var probe string
		if probe, err = writeTemporary(filepath.Join(dir, "probe"), []byte{0}, 0o600); err == nil {
			err = os.Remove(probe)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot write to the directory %s: %w", textfile.Printable(dir), cause(err))
	}
	return nil
}

// makeDir syncs the parent of each directory that it makes: a synced file is
// still lost in a crash if the way to it is.
func makeDir(dir string) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o755); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(parent)
}

func write(path string, data []byte, perm fs.FileMode, rename func(from, to string) error) error {
	dir := filepath.Dir(path)
	temporary, err := writeTemporary(path, data, perm)
	if err == nil {
		if err = rename(temporary, path); err != nil {
			_ = os.Remove(temporary)
		}
	}
	if err == nil {
		err = syncDir(dir)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", textfile.Printable(path), cause(err))
	}
	return nil
}

func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a directory
	}
	file, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	err = file.Sync()
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil // nor can some network file systems
	}
	return err
}

// cause strips the temporary file's name, which would only confuse.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}
