package safefile

import (
	"errors"
	"io/fs"
	"os"
)

// renameExclusive is a rename that fails if the new name is taken. Where the
// system's own call is refused, it tries what older file systems offer.
func renameExclusive(from, to string) error {
	err := renameNoReplace(from, to)
	if err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	return linkAndRemove(from, to)
}

func linkAndRemove(from, to string) error {
	err := os.Link(from, to)
	switch {
	case err == nil:
		return os.Remove(from)
	case errors.Is(err, fs.ErrExist):
		return fs.ErrExist
	}
	return claimAndRename(from, to)
}

// claimAndRename is the last resort: here a crash can leave an empty file.
func claimAndRename(from, to string) error {
	claim, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = claim.Close(); err == nil {
		err = os.Rename(from, to)
	}
	if err != nil {
		_ = os.Remove(to)
	}
	return err
}
