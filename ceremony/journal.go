package ceremony

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/safefile"
	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/internal/textfile"
)

const (
	journalFormat = "biprime-journal/2"
	// firstJournalFormat lacks the citations, and is otherwise the same.
	firstJournalFormat = "biprime-journal/1"
)

// journal is what a party must not forget in a crash. With no path, it is kept
// in memory alone.
type journal struct {
	record
	path      string
	draft     *cert.Certificate     // Signed.Draft, as read
	citations []statement.Disowning // Citations, as read
	used      bool                  // some attempt has relied on it
}

// record is the file's content.
type record struct {
	Format   string     `json:"format"`
	Ceremony digest     `json:"ceremony"`
	Party    peer.ID    `json:"party"`
	Memory   nonce      `json:"memory"` // tells this journal from one begun after it was lost
	Share    bool       `json:"share"`  // a share may have been saved
	Signed   *signature `json:"signed,omitempty"`
	// Citations are the disownings that freed this party from its earlier signatures.
	Citations []byte `json:"citations,omitempty"`
}

type signature struct {
	Attempt  digest          `json:"attempt"`
	Memories []nonce         `json:"memories"` // of the members' journals, in roster order
	Draft    json.RawMessage `json:"draft"`    // with our signature
}

// openJournal reads the journal at path, or starts one. It replaces a journal of
// another ceremony or party only if that one promises nothing.
func openJournal(path string, c config.Ceremony, self peer.ID) (*journal, error) {
	fresh := &journal{path: path, record: record{Format: journalFormat, Ceremony: c.Hash(), Party: self, Memory: newNonce()}}
	if path == "" {
		return fresh, nil
	}
	data, err := textfile.Read(path, 2*cert.MaxSize)
	if err == nil {
		found := &journal{path: path, used: true}
		if err := found.parse(data); err != nil {
			return nil, textfile.Named(path, err)
		}
		if found.Ceremony == fresh.Ceremony && found.Party == self {
			return found, textfile.Named(path, found.checkDraft(c))
		}
		if found.Signed != nil || found.Share {
			return nil, textfile.Named(path, errors.New("is the journal of another ceremony or party, which has not finished; choose another place"))
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return fresh, fresh.write()
}

func (j *journal) parse(data []byte) error {
	var head struct{ Format string }
	if err := json.Unmarshal(data, &head); err != nil || head.Format != journalFormat && head.Format != firstJournalFormat {
		return fmt.Errorf("is damaged, or is not a journal in the format %s", journalFormat)
	}
	err := json.Unmarshal(data, &j.record)
	if err == nil && j.Signed != nil {
		j.draft, err = cert.Parse(j.Signed.Draft)
	}
	var ok bool
	if j.citations, ok = statement.ParseCitations(j.Citations); err == nil && !ok {
		err = errors.New("its citations are malformed")
	}
	j.Format = journalFormat
	if err != nil {
		return fmt.Errorf("is a damaged journal: %s", textfile.Printable(err.Error()))
	}
	return nil
}

func (j *journal) checkDraft(c config.Ceremony) error {
	if j.draft == nil {
		return nil
	}
	place := slices.Index(signers(j.draft), j.Party)
	if place < 0 || len(j.Signed.Memories) != len(j.draft.Signers()) || c.CheckCertificate(j.draft) != nil ||
		j.draft.AddSignature(j.Party, j.draft.Signers()[place].Signature) != nil {
		return errors.New("is a damaged journal: its draft is not one that this party signed in this ceremony")
	}
	return nil
}

func (j *journal) write() error {
	if j.path == "" {
		return nil
	}
	data, err := json.MarshalIndent(j.record, "", "  ")
	if err == nil {
		err = safefile.Replace(j.path, append(data, '\n'), 0o600)
	}
	if err != nil {
		return fmt.Errorf("writing the journal: %w", err)
	}
	return nil
}

func (j *journal) noteShare(saved bool) error {
	j.Share = saved
	return j.write()
}

// remove deletes the file. A failure costs nothing but tidiness.
func (j *journal) remove() {
	if j.path == "" {
		return
	}
	if err := os.Remove(j.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		log.Warnw("cannot remove the journal", "error", err)
	}
	j.path = ""
}

func (j *journal) removeIfUnused() {
	if !j.used {
		j.remove()
	}
}

// digest is a hash that is stored in hexadecimal, as a nonce is.
type digest [32]byte

func (d digest) MarshalText() ([]byte, error)     { return hex.AppendEncode(nil, d[:]), nil }
func (d *digest) UnmarshalText(text []byte) error { return decodeHex(d[:], text) }
func (n nonce) MarshalText() ([]byte, error)      { return hex.AppendEncode(nil, n[:]), nil }
func (n *nonce) UnmarshalText(text []byte) error  { return decodeHex(n[:], text) }

func decodeHex(out, text []byte) error {
	if len(text) != 2*len(out) {
		return fmt.Errorf("a value has %d digits, not %d", len(text), 2*len(out))
	}
	_, err := hex.Decode(out, text)
	return err
}
