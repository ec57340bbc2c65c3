package ot

// The extension is SoftSpokenOT's subspace VOLE over the repetition code. Each
// tree's leaves r(x) give a small-field VOLE: the receiver gets u = Σ r(x) and
// v = Σ x·r(x), and the sender w = Σ (x ⊕ digit)·r(x) = v ⊕ digit·u, to which
// the leaf that it lacks adds nothing. The receiver sends u ⊕ choices for every
// tree, and the sender corrects w with it. Side by side the trees then give
//
//	sender's row i = receiver's row i ⊕ choice i · Δ

import (
	"io"

	"github.com/biprime/biprime/ot/internal/kernel"
)

const (
	columnBytes     = kernel.ColumnBytes
	correctionBytes = trees * columnBytes // for one tile
	tilesPerWrite   = (writeBytes + correctionBytes - 1) / correctionBytes
)

// A vole expands all the trees, one tile after another.
type vole struct {
	expanders [trees]kernel.Expander
	delta     *block
}

func (b *batch) newVOLE() *vole {
	v := &vole{delta: &b.keys.delta}
	for index, leaves := range b.keys.forest {
		v.expanders[index] = leaves.Expander(b.fork, b.firstTile)
	}
	return v
}

// next fills tile. At the sender it applies the corrections, and overwrites
// them. At the receiver it turns copies of the choices into the corrections.
func (v *vole) next(tile *kernel.Tile, corrections []byte) {
	for index := range v.expanders {
		first, limit := columnsOf(index)
		v.expanders[index].Next(tile[first:limit], columnAt(corrections, index), digitOf(v.delta, index))
	}
}

func columnAt(columns []byte, index int) *kernel.Column {
	return (*kernel.Column)(columns[index*columnBytes:])
}

// newChoices returns the receiver's choice bits, all zero, for it to set.
func (b *batch) newChoices() []byte {
	b.choices = resized(b.choices, b.tiles*columnBytes)
	return b.choices
}

// extendAsReceiver leaves the receiver's rows for b.choices in b.held.
func (b *batch) extendAsReceiver(rw io.ReadWriter) error {
	if err := b.sendCorrections(rw); err != nil {
		return err
	}
	return b.answerCheck(rw)
}

func (b *batch) sendCorrections(w io.Writer) error {
	fillRandom(b.choices[len(b.choices)-maskRows/8:])
	v := b.newVOLE()
	for first := 0; first < b.tiles; first += tilesPerWrite {
		count := min(tilesPerWrite, b.tiles-first)
		b.wire = resized(b.wire, count*correctionBytes)
		for i := range count {
			corrections := b.wire[i*correctionBytes:]
			for index := range trees {
				*columnAt(corrections, index) = *columnAt(b.choices, first+i)
			}
			v.next(b.hold(), corrections)
		}
		if err := send(w, "the OT-extension columns", b.wire); err != nil {
			return err
		}
	}
	return nil
}

// extendAsSender shows each tile to use, in b.columns, as its corrections
// arrive. Nothing derived from a tile may be sent unless it returns nil.
func (b *batch) extendAsSender(rw io.ReadWriter, use func(tile int)) error {
	var challenge block
	defer clear(challenge[:])
	fillRandom(challenge[:])
	hash := newCheckHash(&challenge, b.tiles)
	defer hash.wipe()
	err := b.receiveCorrections(rw, func(tile int) {
		hash.add(&b.columns)
		use(tile)
	})
	if err != nil {
		return err
	}
	return b.runCheck(rw, &challenge, hash)
}

// holdColumns is the use for a sender that needs its rows after the check.
func (b *batch) holdColumns(int) { *b.hold() = b.columns }

func (b *batch) receiveCorrections(r io.Reader, use func(tile int)) error {
	// What the expansion leaves in the buffer depends on Δ.
	b.wire = resized(b.wire, min(tilesPerWrite, b.tiles)*correctionBytes)
	defer clear(b.wire)
	v := b.newVOLE()
	for first := 0; first < b.tiles; first += tilesPerWrite {
		count := min(tilesPerWrite, b.tiles-first)
		if err := receive(r, "the OT-extension columns", b.wire[:count*correctionBytes]); err != nil {
			return err
		}
		for i := range count {
			v.next(&b.columns, b.wire[i*correctionBytes:])
			use(first + i)
		}
	}
	return nil
}
