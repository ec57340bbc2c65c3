package inspect

import (
	"fmt"
	"io"
	"strings"

	"github.com/biprime/biprime/authority"
	"github.com/biprime/biprime/internal/textfile"
)

// Report is what a file is, and the object that --json prints. It has no field
// that could hold a secret.
type Report struct {
	// Kind is certificate, ceremony, evidence, identity, journal, share, encrypted, partials,
	// request, x509 or public-key.
	Kind   string `json:"kind"`
	Title  string `json:"description"`
	Secret bool   `json:"secret"`
	Facts
	Members  []Member            `json:"members,omitempty"`
	Partials []Facts             `json:"partials,omitempty"`
	X509     []authority.Summary `json:"x509,omitempty"`

	Valid *bool `json:"valid,omitempty"` // of a certificate
	// Checked is how a share was found to belong to a certificate: by its
	// "verification-key", or only by "digest".
	Checked string   `json:"checked,omitempty"`
	Notes   []string `json:"notes,omitempty"`
}

// Facts are those that apply to a kind of file.
type Facts struct {
	Version      int    `json:"version,omitempty"`
	Ceremony     string `json:"ceremony,omitempty"`
	CeremonyHash string `json:"ceremony_hash,omitempty"`
	Fingerprint  string `json:"fingerprint,omitempty"`
	Bits         int    `json:"bits,omitempty"`
	Purpose      string `json:"purpose,omitempty"`
	Holder       int    `json:"holder,omitempty"`
	Parties      int    `json:"parties,omitempty"`
	Threshold    int    `json:"threshold,omitempty"`
	Generation   int    `json:"generation,omitempty"`
	Certificate  string `json:"certificate_digest,omitempty"`
	PeerID       string `json:"peer_id,omitempty"`
	Lock         string `json:"lock,omitempty"` // none, passphrase or recipients
	Padding      string `json:"padding,omitempty"`
	Hash         string `json:"hash,omitempty"`
	Input        string `json:"input_digest,omitempty"` // of the message or ciphertext
}

// Member is a party to a ceremony.
type Member struct {
	Name string `json:"name"`
	ID   string `json:"id"`
}

// Print writes the report for people.
func (r *Report) Print(w io.Writer) error {
	var text strings.Builder
	fmt.Fprintf(&text, "This is %s.\n", r.Title)
	text.WriteString(r.table())
	if len(r.Members) > 0 {
		text.WriteString("\n")
	}
	for _, member := range r.Members {
		fmt.Fprintf(&text, "  %s  %s\n", member.ID, textfile.Printable(member.Name))
	}
	for _, partial := range r.Partials {
		text.WriteString(partial.table())
	}
	for _, summary := range r.X509 {
		text.WriteString("\n" + summary.String())
	}
	if len(r.Notes) > 0 {
		text.WriteString("\n")
	}
	for _, note := range r.Notes {
		text.WriteString(textfile.Printable(note) + "\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (f Facts) table() string {
	number := func(n int) string { return strings.TrimPrefix(fmt.Sprint(n), "0") }
	var table string
	for _, row := range [][2]string{
		{"Ceremony", f.Ceremony}, {"Ceremony hash", f.CeremonyHash}, {"Fingerprint", f.Fingerprint}, {"Bits", number(f.Bits)},
		{"Purpose", f.Purpose}, {"Holder", number(f.Holder)}, {"Parties", number(f.Parties)}, {"Threshold", number(f.Threshold)},
		{"Generation", number(f.Generation)}, {"Certificate", f.Certificate}, {"Peer ID", f.PeerID}, {"Lock", f.Lock},
		{"Padding", f.Padding}, {"Input " + f.Hash, f.Input}, {"Format version", number(f.Version)},
	} {
		if row[1] != "" {
			table += fmt.Sprintf("  %-16s%s\n", row[0], textfile.Printable(row[1]))
		}
	}
	if table == "" {
		return ""
	}
	return "\n" + table
}
