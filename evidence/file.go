package evidence

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/textfile"
)

const (
	formatFamily = "biprime-evidence/"
	format       = formatFamily + "1"

	// MaxSize is the most bytes that Parse and Load accept.
	MaxSize = 16 << 20

	// maxValues keeps a file of empty objects from taking many times its size in memory.
	maxValues = 1 << 16
)

var errParts = errors.New("it does not have the parts of its kind")

// document is evidence as it is stored, with bytes in base64.
type document struct {
	Format       string            `json:"format"`
	Kind         Kind              `json:"kind"`
	Culprit      string            `json:"culprit"`
	PublicKey    []byte            `json:"public_key,omitempty"`
	Attempt      []byte            `json:"attempt,omitempty"`
	Chunks       []Chunk           `json:"chunks,omitempty"`
	Certificates []json.RawMessage `json:"certificates,omitempty"`
	Disowning    []byte            `json:"disowning,omitempty"`
}

// Marshal returns the evidence as indented JSON.
func (e *Evidence) Marshal() (data []byte, err error) {
	doc := document{Format: format, Kind: e.Kind, Culprit: e.Culprit.String(), Attempt: e.Attempt, Chunks: e.Chunks, Disowning: e.Disowning}
	if e.PublicKey != nil {
		if doc.PublicKey, err = crypto.MarshalPublicKey(e.PublicKey); err != nil {
			return nil, err
		}
	}
	for _, c := range e.Certificates {
		if data, err = c.Marshal(); err != nil {
			return nil, err
		}
		doc.Certificates = append(doc.Certificates, data)
	}
	if data, err = json.MarshalIndent(doc, "", "  "); err != nil {
		return nil, err
	}
	return append(data, '\n'), nil
}

// Load reads and parses a file. Like Parse, it does not verify.
func Load(path string) (*Evidence, error) {
	data, err := textfile.ReadBytes(path, MaxSize)
	if err != nil {
		return nil, err
	}
	e, err := Parse(data)
	return e, textfile.Named(path, err)
}

// Parse reads evidence, in UTF-8 or UTF-16 and in any layout. It checks the form
// only: call Verify before relying on the result.
func Parse(data []byte) (*Evidence, error) {
	doc, err := decode(data)
	if err != nil {
		return nil, err
	}
	e := &Evidence{Kind: doc.Kind, Attempt: doc.Attempt, Chunks: doc.Chunks, Disowning: doc.Disowning}
	if e.Culprit, err = peer.Decode(doc.Culprit[:min(len(doc.Culprit), 128)]); err != nil { // base58 takes quadratic time
		return nil, errors.New("the culprit is not a peer ID")
	}
	if doc.PublicKey != nil {
		if e.PublicKey, err = crypto.UnmarshalPublicKey(doc.PublicKey); err != nil {
			return nil, errors.New("the public key is malformed")
		}
	}
	for _, text := range doc.Certificates {
		c, err := cert.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("a certificate in it: %w", err)
		}
		e.Certificates = append(e.Certificates, c)
	}
	return e, nil
}

func decode(data []byte) (*document, error) {
	if len(data) > MaxSize {
		return nil, textfile.TooLarge(MaxSize)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("not evidence: %w", err)
	}
	var head struct{ Format string }
	switch err := json.Unmarshal(text, &head); {
	case err != nil && bytes.Contains(text, []byte(formatFamily)):
		return nil, fmt.Errorf("the evidence is damaged or cut short: %s", textfile.Printable(err.Error()))
	case !strings.HasPrefix(head.Format, formatFamily):
		return nil, fmt.Errorf(`not evidence: it lacks "format": %q`, format)
	case head.Format != format:
		return nil, fmt.Errorf("the format is %.40q, but this version of biprime reads up to %q; try a newer one", head.Format, format)
	case bytes.Count(text, []byte(",")) > maxValues:
		return nil, errors.New("the evidence has too many parts")
	}
	doc, decoder := new(document), json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(doc); err != nil {
		return nil, fmt.Errorf("the evidence is damaged: %.200s", textfile.Printable(err.Error()))
	}
	return doc, nil
}
