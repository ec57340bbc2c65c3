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
	"slices"

	"github.com/biprime/biprime/ot/internal/kernel"
)

const (
	columnBytes = kernel.ColumnBytes
	// tilesPerWrite makes about writeBytes of corrections.
	tilesPerWrite = 8
)

// A vole expands all the trees of one field, one tile after another.
type vole struct {
	field     field
	expanders []kernel.Expander
}

// voleAt returns the VOLE for the write that begins at tile. It is called for each.
func (b *batch) voleAt(tile int) *vole {
	if v, f := &b.vole, b.keys.forestOf(b.end.field); v.field != b.end.field {
		v.wipe()
		v.field, v.expanders = b.end.field, slices.Grow(v.expanders, len(f))[:len(f)]
		for index, leaves := range f {
			v.expanders[index].Start(leaves, b.fork, b.firstTile+uint64(tile))
		}
	}
	return &b.vole
}

func (v *vole) wipe() {
	for index := range v.expanders {
		v.expanders[index].Wipe()
	}
	v.field, v.expanders = 0, v.expanders[:0]
}

// next fills tile. At the sender it applies the corrections, and overwrites
// them. At the receiver it turns copies of the choices into the corrections.
func (v *vole) next(tile *kernel.Tile, corrections []byte, delta *block) {
	for index := range v.expanders {
		first, limit := v.field.columnsOf(index)
		v.expanders[index].Next(tile[first:limit], columnAt(corrections, index), v.field.digitOf(delta, index))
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
	for first := 0; first < b.tiles; first += tilesPerWrite {
		v, count := b.voleAt(first), min(tilesPerWrite, b.tiles-first)
		b.wire = resized(b.wire, count*v.field.correctionBytes())
		for i := range count {
			corrections := b.wire[i*v.field.correctionBytes():]
			for index := range v.expanders {
				*columnAt(corrections, index) = *columnAt(b.choices, first+i)
			}
			v.next(b.hold(), corrections, &b.keys.delta)
		}
		if first+count < b.tiles {
			b.wire = b.end.announceField(b.wire)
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
	b.wire = resized(b.wire, min(tilesPerWrite, b.tiles)*quick.correctionBytes())
	defer clear(b.wire)
	for first := 0; first < b.tiles; first += tilesPerWrite {
		if first > 0 {
			if err := b.end.receiveField(r); err != nil {
				return err
			}
		}
		v, count := b.voleAt(first), min(tilesPerWrite, b.tiles-first)
		if err := receive(r, "the OT-extension columns", b.wire[:count*v.field.correctionBytes()]); err != nil {
			return err
		}
		for i := range count {
			v.next(&b.columns, b.wire[i*v.field.correctionBytes():], &b.keys.delta)
			use(first + i)
		}
	}
	return nil
}
