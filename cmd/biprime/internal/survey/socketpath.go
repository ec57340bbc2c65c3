package survey

import (
	"os"
	"path/filepath"
)

// maxSocketPath is the longest path that fits a socket's address on every system.
const maxSocketPath = 103

// byShortName calls use with a name for path that fits a socket's address. A long
// path is reached through a link to its directory, which lasts for the call. The
// socket itself stays where it is, under that directory's permissions.
func byShortName[T any](path string, use func(name string) (T, error)) (none T, _ error) {
	if len(path) <= maxSocketPath {
		return use(path)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return none, err
	}
	private, err := os.MkdirTemp("", "biprime")
	if err != nil {
		return none, err
	}
	defer func() { _ = os.RemoveAll(private) }() // does not follow the link
	link := filepath.Join(private, "d")
	if err := os.Symlink(dir, link); err != nil {
		return none, err
	}
	return use(filepath.Join(link, filepath.Base(path)))
}
