package authority

import (
	"fmt"
	"strings"
	"time"

	"github.com/biprime/biprime/internal/textfile"
)

// Kind is what a signature makes of a body.
type Kind string

// The kinds of body.
const (
	KindCertificate Kind = "certificate"
	KindCSR         Kind = "csr"
	KindCRL         Kind = "crl"
)

// Summary is all that a body says. Its strings are safe to print:
// control characters and direction marks are escaped.
type Summary struct {
	Kind      Kind      `json:"kind"`
	Subject   string    `json:"subject,omitempty"`
	Issuer    string    `json:"issuer,omitempty"`
	Names     []string  `json:"names,omitempty"`     // alternative, each with a prefix such as DNS:
	NotBefore time.Time `json:"not_before,omitzero"` // of a CRL, this update
	NotAfter  time.Time `json:"not_after,omitzero"`  // of a CRL, the next

	CA         bool     `json:"ca"`
	PathLength *int     `json:"path_length,omitempty"` // nil if unlimited
	Usages     []string `json:"usages,omitempty"`

	Key    string `json:"key,omitempty"` // the subject's: its type, and the SHA-256 of its SubjectPublicKeyInfo
	OwnKey bool   `json:"own_key"`       // whether that is the key that a Request asks to sign

	KeyID       string `json:"key_id,omitempty"` // in hexadecimal, as is the next
	IssuerKeyID string `json:"issuer_key_id,omitempty"`

	Serial    string   `json:"serial,omitempty"` // in hexadecimal; of a CRL, its number in decimal
	Revoked   []string `json:"revoked,omitempty"`
	Locations []string `json:"locations,omitempty"`  // of the issuer's CRL, certificate and OCSP responder
	Others    []string `json:"extensions,omitempty"` // every extension that the fields above do not give in full
	Signature string   `json:"signature"`            // its algorithm
}

// Title says in a few words what the body is.
func (s Summary) Title() string {
	switch {
	case s.Kind == KindCRL:
		return "an X.509 revocation list (CRL)"
	case s.Kind == KindCSR:
		return "an X.509 certification request (CSR)"
	case s.CA:
		return "an X.509 certificate for a CA"
	}
	return "an X.509 certificate"
}

// String is a table for people, with one line for each value.
func (s Summary) String() string {
	var table strings.Builder
	row := func(label string, values ...string) {
		for _, value := range values {
			if value != "" {
				fmt.Fprintf(&table, "  %-11s%s\n", label, value)
			}
		}
	}
	row("Subject", s.Subject)
	row("Issuer", s.Issuer)
	row("Name", s.Names...)
	if !s.NotBefore.IsZero() || !s.NotAfter.IsZero() {
		row("Valid", showTime(s.NotBefore)+" to "+showTime(s.NotAfter))
	}
	if s.Kind == KindCRL {
		row("Number", s.Serial)
		if len(s.Revoked) == 0 {
			row("Revoked", "nothing")
		}
		row("Revoked", s.Revoked...)
	} else {
		row("CA", s.powers())
		row("Usage", strings.Join(s.Usages, ", "))
		if s.OwnKey {
			row("Key", "the signing key itself: "+s.Key)
		} else {
			row("Key", s.Key)
		}
		row("Serial", s.Serial)
	}
	row("Key ID", s.KeyID)
	row("Issuer ID", s.IssuerKeyID)
	row("Location", s.Locations...)
	row("Extension", s.Others...)
	row("Signature", s.Signature)
	return table.String()
}

func (s Summary) powers() string {
	switch {
	case !s.CA:
		return "no"
	case s.Kind == KindCSR:
		return "asks to be one"
	case s.PathLength == nil:
		return "YES: it can issue certificates, also to other CAs"
	}
	return fmt.Sprintf("YES: it can issue certificates, with a path length of %d", *s.PathLength)
}

func showTime(t time.Time) string {
	if t.IsZero() {
		return "no stated time"
	}
	return t.UTC().Format("2006-01-02 15:04 UTC")
}

func printable(texts []string) []string {
	for i, text := range texts {
		texts[i] = textfile.Printable(text)
	}
	return texts
}
