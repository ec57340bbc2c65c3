package ot

import (
	"errors"
	"fmt"

	"github.com/biprime/biprime/ot/internal/kernel"
)

// A Run is Count consecutive values modulo Modulus, with 2 ≤ Modulus < 4096.
// Each value takes ⌈log₂ Modulus⌉ OTs, one for each of the receiver's bits.
type Run struct {
	Modulus uint16
	Count   int
}

// A layout assigns rows to runs. Each run is padded to whole lanes and laid out
// by bit plane, top bit first, so that neighbouring rows need the same arithmetic.
type layout struct {
	runs        []Run
	tiles       [][]segment
	values      int
	padded      int // values, with padding
	rows        int
	transfers   int // rows, without padding
	packedBytes int // of one correction for each row
}

// A segment is the part of one bit plane that lies in one tile.
type segment struct {
	modulus *kernel.Modulus
	bit     int
	count   int
	row     int // the first, within the tile
	value   int // the first, among the padded values
	packed  int // the offset of the first correction
}

func (s *segment) of(padded []uint16) []uint16  { return padded[s.value:][:s.count] }
func (s *segment) in(rows *kernel.Rows) []block { return rows[s.row:][:s.count] }

func wholeLanes(count int) int {
	return (count + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes
}

// maxRows keeps every size within an int of 32 bits. A receiver would need
// 2 GiB for that many.
const maxRows = 1 << 27

var errTooLarge = fmt.Errorf("one call can make at most %d OTs", maxRows)

func newLayout(runs []Run) (*layout, error) {
	l := &layout{runs: runs}
	moduli := make([]kernel.Modulus, len(runs))
	for i, run := range runs {
		if run.Modulus < 2 || run.Modulus > kernel.MaxModulus || run.Count < 0 {
			return nil, fmt.Errorf("run %d has %d values modulo %d; the modulus must be from 2 to %d and the count not negative",
				i, run.Count, run.Modulus, kernel.MaxModulus)
		}
		moduli[i] = kernel.NewModulus(run.Modulus)
		width := moduli[i].Width()
		if run.Count > (maxRows-l.rows)/width {
			return nil, errTooLarge
		}
		for bit := width - 1; bit >= 0; bit-- {
			l.addPlane(&moduli[i], bit, wholeLanes(run.Count))
		}
		l.values += run.Count
		l.padded += wholeLanes(run.Count)
		l.transfers += run.Count * width
	}
	return l, nil
}

func (l *layout) addPlane(modulus *kernel.Modulus, bit, count int) {
	for done := 0; done < count; {
		row := l.rows % tileRows
		if row == 0 {
			l.tiles = append(l.tiles, make([]segment, 0, 10))
		}
		s := segment{modulus, bit, min(count-done, tileRows-row), row, l.padded + done, l.packedBytes}
		last := &l.tiles[len(l.tiles)-1]
		*last = append(*last, s)
		done += s.count
		l.rows += s.count
		l.packedBytes += modulus.PackedBytes(s.count)
	}
}

// check tests secret values, in constant time.
func (l *layout) check(values []uint16) error {
	if len(values) != l.values {
		return fmt.Errorf("the runs have %d values, but %d were given", l.values, len(values))
	}
	var room int32 // negative once a value is too large
	for _, run := range l.runs {
		for _, value := range values[:run.Count] {
			room |= int32(run.Modulus) - 1 - int32(value)
		}
		values = values[run.Count:]
	}
	if room < 0 {
		return errors.New("a value is not below its run's modulus")
	}
	return nil
}

// pad copies values into a buffer of zeros, each run from a lane boundary.
func (l *layout) pad(buffer, values []uint16) []uint16 {
	buffer = resized(buffer, l.padded)
	rest := buffer
	for _, run := range l.runs {
		copy(rest, values[:run.Count])
		rest, values = rest[wholeLanes(run.Count):], values[run.Count:]
	}
	return buffer
}

// unpad is the inverse of pad.
func unpad[T uint16 | block](runs []Run, values, padded []T) {
	for _, run := range runs {
		copy(values, padded[:run.Count])
		values, padded = values[run.Count:], padded[wholeLanes(run.Count):]
	}
}

// choose sets each row's choice to its bit of its padded value.
func (l *layout) choose(choices []byte, padded []uint16) {
	for tile, segments := range l.tiles {
		for _, s := range segments {
			kernel.BitPlane(columnAt(choices, tile)[s.row/8:][:s.count/8], s.of(padded), s.bit)
		}
	}
}
