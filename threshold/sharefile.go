package threshold

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/safefile"
	"github.com/biprime/biprime/internal/textfile"
)

// MaxFileSize is the most bytes that are read as a share, or as partials.
const MaxFileSize = 4 << 20

// Save writes the share to a new file of mode 0600, syncs it and reads it back.
// It never overwrites: if path exists, the error wraps fs.ErrExist. A file
// locked to recipients cannot be opened here, so its bytes are compared instead.
func (s *Share) Save(path string, lock Lock) error {
	plain, err := s.marshal()
	if err != nil {
		return err
	}
	defer clear(plain)
	file, err := lock.encrypt(plain)
	if err != nil {
		return err
	}
	if err := safefile.Create(path, file, 0o600); err != nil {
		return err
	}
	if err := readBack(path, file, lock); err != nil {
		return fmt.Errorf("reading the share back: %w", textfile.Named(path, err))
	}
	return nil
}

func readBack(path string, written []byte, lock Lock) error {
	stored, err := textfile.ReadBytes(path, MaxFileSize)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer clear(stored)
	if !bytes.Equal(stored, written) {
		return fmt.Errorf("%w: it differs from what was written", ErrDamaged)
	}
	if len(lock.Recipients) > 0 {
		return nil
	}
	share, err := ParseShare(stored, Unlock{Passphrase: func() (string, error) { return lock.Passphrase, nil }})
	if err != nil {
		return err
	}
	share.Wipe()
	return nil
}

// LoadShare reads a file that Save wrote. Its errors name the file.
func LoadShare(path string, unlock Unlock) (*Share, error) {
	data, err := textfile.ReadBytes(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	defer clear(data)
	share, err := ParseShare(data, unlock)
	return share, textfile.Named(path, err)
}

// ParseShare reads the content of a file that Save wrote, or that the age tool
// has since encrypted. It uses unlock only if the share is encrypted.
func ParseShare(data []byte, unlock Unlock) (*Share, error) {
	if len(data) > MaxFileSize {
		return nil, textfile.TooLarge(MaxFileSize)
	}
	encrypted, err := findEncrypted(data)
	if err != nil {
		return nil, err
	}
	if encrypted == nil {
		return parsePlainShare(data)
	}
	plain, err := unlock.decrypt(encrypted)
	if err != nil {
		return nil, err
	}
	defer clear(plain)
	return parsePlainShare(plain)
}

func parsePlainShare(data []byte) (*Share, error) {
	text := armor.Squeeze(data)
	defer clear(text)
	blocks := text.Blocks(armor.Share)
	if len(blocks) == 0 {
		return nil, text.NotA("share", armor.Share)
	}
	if len(blocks) > 1 {
		return nil, errors.New("it holds several shares; keep each in a file of its own")
	}
	version, body, err := armor.Share.Unseal(blocks[0], newestVersion)
	if err != nil {
		return nil, err
	}
	defer clear(body)
	return parseShareBody(version, body)
}
