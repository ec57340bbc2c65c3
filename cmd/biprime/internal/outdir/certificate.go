package outdir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/safefile"
)

// SaveCertificate stores the certificate. A ceremony cannot be repeated, so if its place
// is taken or unwritable it tries others. It fails only if they all do; either
// way, call ReportLoss afterwards.
func (d *Dir) SaveCertificate(c *cert.Certificate) error {
	data, err := c.Marshal()
	if err != nil {
		return err
	}
	d.saved = c
	cause := createCertificate(d.CertificatePath(), c, data)
	if cause == nil {
		return nil
	}
	digest := c.Digest()
	for _, dir := range []string{d.path, ".", os.TempDir()} {
		spare := filepath.Join(dir, fmt.Sprintf("certificate-%x.json", digest[:6]))
		if createCertificate(spare, c, data) == nil {
			d.failure = fmt.Errorf("the ceremony succeeded, but %w; the certificate is in %s instead, so move it from there", cause, spare)
			return nil
		}
	}
	d.unsaved = data
	d.failure = fmt.Errorf("the ceremony succeeded, but %w; the certificate is on standard output instead, so save it from there", cause)
	return d.failure
}

// Saved returns the certificate that SaveCertificate was given, or nil.
func (d *Dir) Saved() *cert.Certificate { return d.saved }

// ReportLoss returns an error if SaveCertificate could not put the certificate in its
// place, and prints the certificate if it is in no file at all.
func (d *Dir) ReportLoss(stdout io.Writer) error {
	if d.unsaved != nil {
		_, _ = stdout.Write(d.unsaved)
	}
	return d.failure
}

// createCertificate accepts a file that already holds the same certificate,
// as another party on this machine may have been quicker.
func createCertificate(path string, c *cert.Certificate, data []byte) error {
	isThere := func() bool {
		there, err := cert.Load(path)
		return err == nil && there.Digest() == c.Digest() && there.Verify() == nil
	}
	if isThere() {
		return nil // even if the disk is full by now
	}
	if err := safefile.CheckDir(filepath.Dir(path)); err != nil {
		return err
	}
	err := safefile.Create(path, data, 0o644)
	if errors.Is(err, fs.ErrExist) && isThere() {
		return nil
	}
	return err
}
