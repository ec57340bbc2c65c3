// Package textfile reads the files that people save, mail and paste, and makes
// their text safe to show.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Read returns the text of a file of at most limit bytes, as Decode does. Its
// errors name the file.
func Read(path string, limit int64) ([]byte, error) {
	data, err := ReadBytes(path, limit)
	if err != nil {
		return nil, err
	}
	text, err := Decode(data)
	return text, Named(path, err)
}

// ReadBytes is Read without the decoding.
func ReadBytes(path string, limit int64) ([]byte, error) {
	file, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := ReadAtMost(file, limit)
	return data, Named(path, err)
}

// Open opens anything but a directory for reading. Its errors name the file.
func Open(path string) (*os.File, error) {
	if path == "" {
		return nil, errors.New("the file name is empty")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, Named(path, err)
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		_ = file.Close()
		return nil, Named(path, errors.New("is a directory, not a file"))
	}
	return file, nil
}

// ReadAtMost reads r to its end, but gives up at the first byte beyond limit,
// so that an endless pipe is refused as quickly as a large file.
func ReadAtMost(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, TooLarge(limit)
	}
	return data, nil
}

// TooLarge is the error for an input of more than limit bytes.
func TooLarge(limit int64) error {
	count, unit := limit, "bytes"
	switch {
	case limit%(1<<20) == 0:
		count, unit = limit>>20, "MiB"
	case limit%(1<<10) == 0:
		count, unit = limit>>10, "KiB"
	}
	return fmt.Errorf("too large: the limit is %d %s", count, unit)
}

// Named puts a file's name before err, once. It returns nil if err is nil.
func Named(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == path {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", Printable(path), err)
}

// Decode returns text as UTF-8 with LF line ends and no byte-order mark. It
// accepts UTF-8, UTF-16 and UTF-32, and refuses to guess a legacy code page.
func Decode(data []byte) ([]byte, error) {
	if utf16Order(data) != nil && len(data)%2 != 0 {
		return nil, errors.New("truncated: the UTF-16 text ends in the middle of a character")
	}
	text := Normalize(data)
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("not a text file: line %d holds binary data", number)
		}
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("line %d is neither UTF-8 nor UTF-16 text; save the file as UTF-8", number)
		}
	}
	return text, nil
}

// Normalize is Decode for a caller that seeks ASCII amid text of any encoding:
// bytes that are not UTF-8 stay as they are. The result is always a copy.
func Normalize(data []byte) []byte {
	if order := utf32Order(data); order != nil {
		var narrow []byte
		for unit := range slices.Chunk(data, 4) {
			narrow = utf8.AppendRune(narrow, rune(order.Uint32(unit)))
		}
		defer clear(narrow)
		data = narrow
	} else if order := utf16Order(data); order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	data = bytes.TrimLeft(data, "\ufeff")
	text := make([]byte, 0, len(data))
	for i, b := range data {
		switch rest := data[i+1:]; {
		case b != '\r':
			text = append(text, b)
		case bytes.HasPrefix(rest, []byte("\n")), bytes.HasPrefix(rest, []byte("\r\n")):
			// CRLF, perhaps converted twice
		default:
			text = append(text, '\n')
		}
	}
	return text
}

// utf16Order returns nil unless data starts with a UTF-16 byte-order mark, or
// with a Latin character in UTF-16.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}

// utf32Order is utf16Order for whole characters of UTF-32.
func utf32Order(data []byte) binary.ByteOrder {
	if len(data) == 0 || len(data)%4 != 0 {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if first := order.Uint32(data); first == 0xfeff || (first > 0 && first <= 0xff) {
			return order
		}
	}
	return nil
}

// Printable escapes whatever could steer a terminal or hide text: control
// characters, line breaks, direction marks and bytes that are not UTF-8.
func Printable(s string) string {
	var out strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if strconv.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			out.WriteRune(r)
		} else {
			quoted := strconv.QuoteToASCII(s[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return out.String()
}
