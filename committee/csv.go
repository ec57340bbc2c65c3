package committee

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/textfile"
)

const (
	// MaxFileSize is the most bytes that ParsePool takes.
	MaxFileSize = 128 << 20
	maxCellSize = 64 << 10
)

// ParsePool reads a pool from CSV, however a spreadsheet saved it. The header
// names the column id, and perhaps stake, name and addresses. Without stakes,
// every validator has 1. An error gives the line and the cause, and is safe to
// print.
func ParsePool(data []byte) (*Pool, error) {
	switch {
	case len(data) > MaxFileSize:
		return nil, textfile.TooLarge(MaxFileSize)
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("this is a workbook or an archive: save the sheet as CSV, in UTF-8")
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	table, err := findTable(text)
	if err != nil {
		return nil, err
	}
	rows, err := table.readRows()
	if err != nil {
		return nil, err
	}
	place := func(i int) string { return fmt.Sprintf("line %d", rows[i].line) }
	separators := provenSeparators(rows)
	validators := make([]Validator, len(rows))
	for i, row := range rows {
		if validators[i], err = row.validator(separators); err != nil {
			return nil, fmt.Errorf("%s: %w", place(i), err)
		}
	}
	return newPool(validators, place)
}

// A row is the text of one validator.
type row struct {
	line  int
	cells [columnCount]string
}

func newReader(text []byte, delimiter rune) *csv.Reader {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = delimiter, -1, true
	reader.TrimLeadingSpace = delimiter != '\t' // which would swallow empty cells
	return reader
}

// readRows skips empty rows and nothing else: a validator that went missing
// unseen would change every seat. It stops at one row too many for a pool.
func (t *table) readRows() (rows []row, err error) {
	reader, width := newReader(t.body, t.delimiter), len(t.headings)
	for len(rows) <= maxValidators {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, fmt.Errorf(`line %d: a quote is out of place: put the whole cell in quotes, and write each " in it as ""`, t.linesAbove+syntax.StartLine)
		} else if err != nil {
			return nil, err
		}
		if trim(strings.Join(cells, "")) == "" {
			continue
		}
		line, _ := reader.FieldPos(0)
		if len(rows) == 0 { // every row may end in empty cells that the header lacks
			width = max(width, len(cells))
		} else if width > len(t.headings) && len(cells) < width {
			return nil, fmt.Errorf("line %d: %w", rows[0].line, t.tooManyCells())
		}
		row := row{line: t.linesAbove + line}
		if row.cells, err = t.pick(cells, width); err != nil {
			return nil, fmt.Errorf("line %d: %w", row.line, err)
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// pick takes the known columns from a row of at most width cells.
func (t *table) pick(cells []string, width int) (known [columnCount]string, err error) {
	if !t.has(stakeColumn) {
		known[stakeColumn] = "1"
	}
	for i, cell := range cells {
		switch cell = trim(cell); {
		case len(cell) > maxCellSize:
			return known, fmt.Errorf("a cell is %w", textfile.TooLarge(maxCellSize))
		case i >= width, i >= len(t.headings) && cell != "":
			return known, t.tooManyCells()
		case cell == "":
		case t.columns[i] != otherColumn:
			known[t.columns[i]] = cell
		case !t.has(stakeColumn):
			return known, fmt.Errorf(`no column is headed "stake", and column %d, %.80q, is unknown: rename it, or remove it to give all the same stake`, i+1, t.headings[i])
		}
	}
	return known, nil
}

func (t *table) tooManyCells() error {
	return fmt.Errorf("more cells than the header names: a cell that holds %q needs quotes", t.delimiter)
}

func (r row) validator(thousands string) (Validator, error) {
	if r.cells[idColumn] == "" {
		return Validator{}, errors.New("this row has no peer ID")
	}
	info, err := config.ParsePeer(r.cells[idColumn])
	if err != nil {
		return Validator{}, err
	}
	party := config.Party{ID: info.ID, Addrs: info.Addrs}
	between := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(delimiters, r) }
	for address := range strings.FieldsFuncSeq(r.cells[addressesColumn], between) {
		if err := party.AddAddress(address); err != nil {
			return Validator{}, err
		}
	}
	stake, err := parseStake(r.cells[stakeColumn], thousands)
	return Validator{ID: party.ID, Stake: stake, Name: r.cells[nameColumn], Addrs: party.Addrs}, err
}

// trim removes spaces, and the invisible marks that come along with pasted text.
func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune("\ufeff\u200b\u200e\u200f\x1a", r)
	})
}
