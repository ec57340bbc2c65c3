package committee

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/biprime/biprime/config"
)

const (
	delimiters  = ",;\t|"
	maxHeadSize = 16 << 10 // of the title and the header
)

// A column is what a heading means.
type column int

const (
	otherColumn column = iota
	idColumn
	stakeColumn
	nameColumn
	addressesColumn
	columnCount
)

// columnOf reads a heading by its letters and digits alone.
func columnOf(heading string) column {
	words := strings.FieldsFunc(heading, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	switch strings.ToLower(strings.Join(words, "")) {
	case "id", "peer", "peerid":
		return idColumn
	case "stake", "stakes":
		return stakeColumn
	case "name", "names":
		return nameColumn
	case "address", "addresses", "multiaddr", "multiaddrs":
		return addressesColumn
	}
	return otherColumn
}

// A table is a header, and the text below it.
type table struct {
	delimiter  rune
	headings   []string
	columns    []column // one for each heading
	linesAbove int      // the header included
	body       []byte
}

func (t *table) has(c column) bool { return slices.Contains(t.columns, c) }

// findTable takes for the header the last line above the first peer ID that
// names the column id. A bare list of peer IDs needs none.
func findTable(text []byte) (*table, error) {
	var found *table
	start, titled := 0, false
	for line := range bytes.Lines(text[:min(len(text), maxHeadSize)]) {
		ids, others := countCells(line)
		if ids == 1 && others == 0 && !titled {
			return &table{delimiter: ',', headings: []string{"id"}, columns: []column{idColumn}, body: text}, nil
		}
		if ids > 0 {
			break
		}
		if others > 0 {
			titled, found = true, cmp.Or(readHeader(text, start), found)
		}
		start += len(line)
	}
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return nil, errors.New("the pool is empty")
	case found == nil:
		return nil, errors.New(`no header names the column "id": start with a row such as id,stake,name,addresses`)
	}
	for i, c := range found.columns {
		if first := slices.Index(found.columns, c); c != otherColumn && first < i {
			return nil, fmt.Errorf("line %d: the columns %.80q and %.80q mean the same: rename one", found.linesAbove, found.headings[first], found.headings[i])
		}
	}
	return found, nil
}

// countCells looks into a line whose delimiter is not known yet.
func countCells(line []byte) (ids, others int) {
	between := func(r rune) bool { return strings.ContainsRune(delimiters+`"`, r) }
	for cell := range strings.FieldsFuncSeq(string(line), between) {
		if _, err := config.ParsePeer(trim(cell)); err == nil {
			ids++
		} else if trim(cell) != "" {
			others++
		}
	}
	return ids, others
}

// readHeader returns nil unless some delimiter sets the heading id apart.
// Headings may hold line breaks, so it reads on from start as far as it must.
func readHeader(text []byte, start int) (best *table) {
	for _, delimiter := range delimiters {
		reader := newReader(text[start:min(len(text), maxHeadSize)], delimiter)
		headings, err := reader.Read()
		if err != nil {
			continue
		}
		t := &table{delimiter: delimiter, headings: headings}
		for _, heading := range headings {
			t.columns = append(t.columns, columnOf(heading))
		}
		if t.has(idColumn) && (best == nil || len(headings) > len(best.headings)) {
			end := start + int(reader.InputOffset())
			best, t.linesAbove, t.body = t, bytes.Count(text[:end], []byte("\n")), text[end:]
		}
	}
	return best
}
