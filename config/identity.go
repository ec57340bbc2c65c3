package config

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/internal/safefile"
	"github.com/biprime/biprime/internal/textfile"
)

const (
	identityName    = "identity"
	maxIdentitySize = 16 << 10
	maxIdentities   = 2 * maxSize // in one home
)

// ErrIdentityInUse means that another process has locked the identity.
var ErrIdentityInUse = errors.New("identity in use by another process")

// Identity is a node's long-term key.
type Identity struct {
	Key crypto.PrivKey
	ID  peer.ID
	// Exposed is true if every user of the machine may read or change the key's
	// file, and that was not this program's to mend.
	Exposed bool

	lock *identityLock
}

// IdentityOptions say which key to open, and what to do about other processes
// that use it.
type IdentityOptions struct {
	// Lock holds the identity until Close or the end of the process, and fails
	// at once with ErrIdentityInUse if somebody else holds it.
	Lock bool
	// NextFree implies Lock, but goes on to identity-2, identity-3 and so on
	// until one is free.
	NextFree bool
	// File, if set, is the key to use in place of the one in the home. It is
	// never created or changed, and there is no next one.
	File string
}

// DefaultHome returns the directory biprime in the user's configuration
// directory. It does not create it.
func DefaultHome() (string, error) {
	dir, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("no default home directory, so name one: %w", err)
	}
	return filepath.Join(dir, "biprime"), nil
}

// OpenIdentity reads the identity in home, and creates both on first use. It
// never overwrites a file, and processes that race to create one get the same.
func OpenIdentity(home string, opts IdentityOptions) (*Identity, error) {
	if opts.File != "" {
		return openFile(opts.File, opts.Lock || opts.NextFree)
	}
	if err := os.MkdirAll(home, 0o700); err != nil {
		return nil, fmt.Errorf("cannot use the home directory: %w", err)
	}
	path := filepath.Join(home, identityName)
	if !opts.Lock && !opts.NextFree {
		return loadOrCreate(path)
	}
	identity, err := openLocked(path)
	for n := 2; opts.NextFree && errors.Is(err, ErrIdentityInUse) && n <= maxIdentities; n++ {
		identity, err = openLocked(fmt.Sprintf("%s-%d", path, n))
	}
	return identity, err
}

// Close releases the lock, if there is one.
func (i *Identity) Close() error {
	return i.lock.release()
}

func openFile(path string, lock bool) (*Identity, error) {
	identity, _, err := load(path)
	if err == nil && lock {
		identity.lock, err = lockIdentity(path, false)
	}
	if err != nil {
		return nil, err
	}
	return identity, nil
}

func openLocked(path string) (*Identity, error) {
	identity, err := loadOrCreate(path)
	if err == nil {
		identity.lock, err = lockIdentity(path, true)
	}
	if err != nil {
		return nil, err
	}
	return identity, nil
}

func loadOrCreate(path string) (*Identity, error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if err := createIdentity(path); err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, fmt.Errorf("cannot create an identity: %w", err)
		}
	}
	identity, own, err := load(path)
	// Copying or a backup often loses the mode. Another program's key keeps its
	// own, and so does one that the owner shares with a group.
	if err == nil && own && identity.Exposed {
		identity.Exposed = os.Chmod(path, 0o600) != nil
	}
	return identity, err
}

// load also reports whether the file is in biprime's own format.
func load(path string) (identity *Identity, own bool, err error) {
	data, err := textfile.ReadBytes(path, maxIdentitySize)
	if err != nil {
		return nil, false, err
	}
	defer clear(data)
	if identity, own, err = parseIdentity(data); err != nil {
		return nil, false, textfile.Named(path, err)
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, false, err
	}
	identity.Exposed = runtime.GOOS != "windows" && info.Mode().IsRegular() && info.Mode().Perm()&0o006 != 0
	return identity, own, nil
}

func createIdentity(path string) error {
	key, _, err := crypto.GenerateEd25519Key(rand.Reader)
	if err != nil {
		return err
	}
	text, err := encodeIdentity(key)
	if err != nil {
		return err
	}
	defer clear(text)
	return safefile.Create(path, text, 0o600)
}
