package armor

import (
	"bytes"
	"fmt"
	"unicode"

	"github.com/biprime/biprime/internal/textfile"
)

// Text is a file without what mail and editors add, drop or move: white space,
// invisible characters, the ">" of quoting, and the "=" of padding and of soft
// line breaks.
type Text []byte

// Squeeze returns the Text of a file in any encoding. It is always a copy.
func Squeeze(data []byte) Text {
	text := textfile.Normalize(data)
	defer clear(text)
	return bytes.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || r == '>' || r == '=' {
			return -1
		}
		return r
	}, text)
}

// Blocks returns what follows each BEGIN line of type t, up to the next one.
func (s Text) Blocks(t Type) [][]byte {
	return bytes.Split(s, withoutSpaces(t.Begin()))[1:]
}

// Has reports whether a block of type t begins in the text.
func (s Text) Has(t Type) bool {
	return bytes.Contains(s, withoutSpaces(t.Begin()))
}

// NotA explains why the text has no block of type t, which holds what is wanted.
func (s Text) NotA(wanted string, t Type) error {
	switch {
	case len(s) == 0:
		return fmt.Errorf("not a %s: it is empty", wanted)
	case s.Has(Share):
		return fmt.Errorf("not a %s but a share, which must stay secret", wanted)
	case s.Has(Age):
		return fmt.Errorf("not a %s but an encrypted file, perhaps a share", wanted)
	case s.Has(Partial):
		return fmt.Errorf("not a %s but a partial", wanted)
	case s.Has(Request):
		return fmt.Errorf("not a %s but a request, which the holders have yet to sign", wanted)
	case bytes.Contains(s, []byte(`"biprime-certificate/`)):
		return fmt.Errorf("not a %s but a certificate of a ceremony", wanted)
	}
	return fmt.Errorf("not a %s: it has no line %s", wanted, t.Begin())
}
