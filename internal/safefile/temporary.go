package safefile

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const temporarySuffix = ".tmp"

// temporaryPrefix ties a temporary file to its target by a hash, as the target's
// own name may leave no room for more.
func temporaryPrefix(target string) string {
	sum := sha256.Sum256([]byte(filepath.Base(target)))
	return fmt.Sprintf(".biprime-%x-", sum[:8])
}

// IsTemporary reports whether name is that of a write that is under way, or that
// a crash cut short. The file may hold all that was being written.
func IsTemporary(name string) bool {
	return strings.HasPrefix(name, ".biprime-") && strings.HasSuffix(name, temporarySuffix)
}

// IsTemporaryOf is IsTemporary for the writes of one target.
func IsTemporaryOf(name, target string) bool {
	return IsTemporary(name) && strings.HasPrefix(name, temporaryPrefix(target))
}

func writeTemporary(target string, data []byte, perm fs.FileMode) (string, error) {
	file, err := os.CreateTemp(filepath.Dir(target), temporaryPrefix(target)+"*"+temporarySuffix)
	if err != nil {
		return "", err
	}
	// The file starts as 0600, so a file system without modes may refuse this.
	_ = file.Chmod(perm)
	_, err = file.Write(data)
	if err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return "", err
	}
	return file.Name(), nil
}
