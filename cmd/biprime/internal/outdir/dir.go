package outdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/safefile"
)

const certificateName = "certificate.json"

var shareName = regexp.MustCompile(`^share-\d+$`)

// A Dir receives a ceremony's results. Nothing in it is ever overwritten,
// and several parties may share it.
type Dir struct {
	path string
	made []string // the directories that this process made, deepest first

	written sync.Map // the holders whose share ReplaceShare has saved

	// Set by SaveCertificate. If failure is not nil, the certificate is not in its place,
	// and if unsaved is not nil either, it is in no file at all.
	saved   *cert.Certificate
	failure error
	unsaved []byte
}

// Open makes path if need be, and proves that it can be written to.
func Open(path string) (*Dir, error) {
	d := &Dir{path: filepath.Clean(path)}
	if exists(d.CertificatePath()) {
		return d, nil // no ceremony starts here, and its result can be read on a full disk
	}
	for dir := d.path; !exists(dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		d.made = append(d.made, dir)
	}
	if err := safefile.CheckDir(d.path); err != nil {
		d.RemoveIfUnused()
		return nil, fmt.Errorf("%w; choose another with --out", err)
	}
	return d, nil
}

// Fresh makes the first of base, base-2, base-3… that does not exist.
func Fresh(base string) (*Dir, error) {
	for n, path := 2, base; ; n, path = n+1, fmt.Sprintf("%s-%d", base, n) {
		err := os.Mkdir(path, 0o755)
		if err == nil {
			return &Dir{path: path, made: []string{path}}, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return nil, fmt.Errorf("%w; choose a directory with --out", err)
		}
	}
}

// NameFor names a directory after a ceremony. The prefix keeps it from
// being hidden, an option, a Windows device or another of the user's files.
func NameFor(ceremonyName string) string {
	const longest = 48 // characters of up to 4 bytes, in a name of at most 255
	words := strings.FieldsFunc(strings.ToLower(ceremonyName), func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark)
	})
	name := []rune(strings.Join(words, "-"))
	if len(name) == 0 {
		return "biprime-ceremony"
	}
	return "biprime-" + string(name[:min(len(name), longest)])
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (d *Dir) file(name string) string { return filepath.Join(d.path, name) }

// CertificatePath is where the certificate belongs.
func (d *Dir) CertificatePath() string { return d.file(certificateName) }

// Path is the directory's own.
func (d *Dir) Path() string { return d.path }

// HasCertificate reports whether any ceremony has left its certificate here.
func (d *Dir) HasCertificate() bool { return exists(d.CertificatePath()) }

// VoidShares returns the paths of the shares that have been set aside.
func (d *Dir) VoidShares() (paths []string) {
	for _, name := range d.names() {
		if strings.HasPrefix(name, "void-share-") {
			paths = append(paths, d.file(name))
		}
	}
	return paths
}

// SharePath is where a holder's share belongs. Holders count from 1.
func (d *Dir) SharePath(holder int) string { return d.file(fmt.Sprintf("share-%d", holder)) }

// ManagesShare reports whether path is one of the share-N here, which a ceremony
// sets aside when it needs the name.
func (d *Dir) ManagesShare(path string) bool {
	file, err := os.Stat(path)
	return err == nil && slices.ContainsFunc(d.names(), func(name string) bool {
		here, err := os.Stat(d.file(name))
		return err == nil && shareName.MatchString(name) && os.SameFile(file, here)
	})
}

// names lists the directory. It is empty if the directory cannot be read.
func (d *Dir) names() []string {
	entries, _ := os.ReadDir(d.path)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names
}

// CheckUnused refuses a directory with a certificate or a share.
func (d *Dir) CheckUnused() error { return d.checkUnused(func(string) bool { return false }) }

// checkUnused refuses a directory with a certificate, or with a share that
// underWay does not vouch for.
func (d *Dir) checkUnused(underWay func(share string) bool) error {
	for _, name := range d.names() {
		if name == certificateName || shareName.MatchString(name) && !underWay(name) {
			return fmt.Errorf("%s already exists, and is never overwritten; choose another directory with --out", d.file(name))
		}
	}
	return nil
}

// RemoveIfUnused removes the directories that this process made, if empty.
func (d *Dir) RemoveIfUnused() {
	for _, dir := range d.made {
		_ = os.Remove(dir)
	}
}
