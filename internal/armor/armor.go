// Package armor writes data as blocks of text that survive e-mail, and finds
// them again amid other text.
package armor

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/biprime/biprime/internal/hashing"
)

// ErrDamaged means that a block is not as it was written.
var ErrDamaged = errors.New("damaged")

// A Type is the label between the dashes of a PEM-like block.
type Type string

// Our own blocks, which Seal writes, and that of an encrypted share.
const (
	Share   Type = "BIPRIME SHARE"
	Partial Type = "BIPRIME PARTIAL"
	Request Type = "BIPRIME REQUEST"
	// Certificate is one that a ceremony file carries.
	Certificate Type = "BIPRIME CERTIFICATE"

	Age Type = "AGE ENCRYPTED FILE"
)

const bytesPerLine = 48

// Begin is a block's first line.
func (t Type) Begin() string { return "-----BEGIN " + string(t) + "-----" }

// End is a block's last line.
func (t Type) End() string { return "-----END " + string(t) + "-----" }

// Seal returns a line of comment, then version ‖ body ‖ checksum as a block.
func (t Type) Seal(comment string, version byte, body []byte) []byte {
	content := make([]byte, 0, 1+len(body)+hashing.Size)
	content = append(append(content, version), body...)
	checksum := t.checksum(content)
	content = append(content, checksum[:]...)
	defer clear(content)

	// Sized in advance, so that growing leaves no copy of a share behind.
	text := make([]byte, 0, len(comment)+2*len(t.Begin())+2*len(content))
	text = append(text, comment+"\n"+t.Begin()+"\n"...)
	for line := range slices.Chunk(content, bytesPerLine) {
		text = append(base64.StdEncoding.AppendEncode(text, line), '\n')
	}
	return append(text, t.End()+"\n"...)
}

// Unseal checks one of Text.Blocks that Seal wrote, and returns its body and its
// version, which is from 1 to newest.
func (t Type) Unseal(block []byte, newest byte) (version byte, body []byte, err error) {
	content, err := t.Decode(block)
	if err != nil {
		return 0, nil, err
	}
	defer clear(content)
	split := len(content) - hashing.Size
	switch {
	case split <= 0:
		return 0, nil, fmt.Errorf("%w: most of it is missing", ErrDamaged)
	case t.checksum(content[:split]) != [hashing.Size]byte(content[split:]):
		return 0, nil, fmt.Errorf("%w: its checksum does not match", ErrDamaged)
	case content[0] == 0 || content[0] > newest:
		return 0, nil, fmt.Errorf("its format is version %d, but this biprime reads up to version %d; try a newer one", content[0], newest)
	}
	return content[0], bytes.Clone(content[1:split]), nil
}

// checksum detects accidents. Anyone can recompute it, so it proves nothing.
func (t Type) checksum(content []byte) [hashing.Size]byte {
	return hashing.Sum("biprime/1/checksum", []byte(t), content)
}

// Decode returns the bytes that the base64 of one of Text.Blocks stands for.
func (t Type) Decode(block []byte) ([]byte, error) {
	encoded, _, complete := bytes.Cut(block, withoutSpaces(t.End()))
	if !complete {
		return nil, fmt.Errorf("%w: it is cut off before its END line", ErrDamaged)
	}
	content, err := base64.RawStdEncoding.AppendDecode(nil, encoded)
	if err != nil {
		clear(content)
		return nil, fmt.Errorf("%w: characters were lost or added", ErrDamaged)
	}
	return content, nil
}

func withoutSpaces(line string) []byte {
	return []byte(strings.ReplaceAll(line, " ", ""))
}
