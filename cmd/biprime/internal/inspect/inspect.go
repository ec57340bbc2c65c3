// Package inspect says what a file is. Neither a report nor an error quotes a
// file that it has not recognised, since any such file may be a secret.
package inspect

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/biprime/biprime/authority"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/textfile"
)

var (
	// Evidence and a journal may hold a certificate, so they are sought first.
	evidenceFormat    = regexp.MustCompile(`^\{.*"format":"biprime-evidence/`)
	journalFormat     = regexp.MustCompile(`^\{.*"format":"biprime-journal/`)
	certificateFormat = regexp.MustCompile(`^\{.*"format":"biprime-certificate/`)
	ceremonyFormat    = regexp.MustCompile(`(?ms)^\s*version\s*=\s*\d.*^\s*(\[\[parties\]\]|parties\s*=)`)
)

// IsShare reports whether a file holds a share, or is encrypted as one would be.
func IsShare(file []byte) bool {
	text := armor.Squeeze(file)
	defer clear(text)
	if bytes.HasPrefix(text, []byte("{")) { // a name in a certificate can be anything
		return false
	}
	return text.Has(armor.Share) || text.Has(armor.Age) || bytes.HasPrefix(file, []byte("age-encryption.org/"))
}

// File describes any of our files. It does not open an encrypted share.
func File(file []byte) (*Report, error) {
	plain, text := textfile.Normalize(file), armor.Squeeze(file)
	defer func() { clear(plain); clear(text) }()
	if ceremony, err := config.Parse(file); err == nil {
		return ofCeremony(ceremony), nil
	}
	switch {
	case len(text) == 0:
		return nil, errors.New("it is empty")
	case evidenceFormat.Match(text):
		return ofEvidence(file)
	case journalFormat.Match(text):
		return ofJournal(plain)
	case certificateFormat.Match(text):
		return ofCertificate(file)
	case IsShare(file):
		return ofShareFile(file)
	case bytes.Contains(text, []byte("biprime-identity/")):
		return ofIdentity(file)
	case authority.IsRequest(file):
		return ofRequest(file)
	case text.Has(armor.Partial):
		return ofPartials(file)
	case ceremonyFormat.Match(plain):
		_, err := config.Parse(file)
		return nil, err
	}
	return ofForeign(file, text)
}

// ofForeign knows the standard formats that our commands read and write.
func ofForeign(file []byte, text armor.Text) (*Report, error) {
	if bytes.Contains(text, []byte("AGE-SECRET-KEY-")) || bytes.Contains(text, []byte("AGE-PLUGIN-")) || bytes.Contains(text, []byte("PRIVATEKEY-----")) {
		return nil, errors.New("it holds another program's secret key, and is no file of biprime's")
	}
	summaries, err := authority.Summarize(file)
	if err != nil {
		return nil, err
	}
	if len(summaries) > 0 {
		return ofX509(summaries), nil
	}
	if report := ofPublicKey(file, text); report != nil {
		return report, nil
	}
	if report, err := ofIdentity(file); err == nil {
		return report, nil
	}
	return nil, errors.New("it is not a certificate, ceremony file, identity, journal, share, partial, request, public key or X.509 file")
}
