package ot

import (
	"sync"

	"github.com/biprime/biprime/ot/internal/kernel"
)

const (
	tileRows = kernel.TileRows
	// writeBytes is the least that a long message is cut into, because every
	// write costs a frame of the multiplexer and a system call.
	writeBytes = 96 << 10
	// slotBits is the part of a tweak that tells the pads of one OT apart.
	slotBits = 16
)

// A batch is the rows of the extension matrix that one call uses.
type batch struct {
	place
	end   *end
	keys  *keys
	tiles int
	held  []*kernel.Tile // the tiles that must outlast the consistency check
	*scratch
}

// A place is where a batch starts among all rows ever made from its keys.
type place struct{ fork, firstTile uint64 }

// tweak returns the hash tweak of a row, which no other row or slot shares.
func (p place) tweak(row, slot int) kernel.Tweak {
	return kernel.Tweak{Index: p.firstTile*tileRows + uint64(row), Domain: p.fork<<slotBits | uint64(slot)}
}

// scratch is working memory. In the pool it holds only zeros and public bytes.
type scratch struct {
	columns kernel.Tile
	rows    kernel.Rows
	pads    [2]kernel.Rows
	vole    vole

	choices         []byte   // the receiver's, one bit for each row
	factors, shares []uint16 // padded to whole lanes
	reply           []byte   // secret until the check has passed
	wire            []byte   // public
}

var (
	scratchPool = sync.Pool{New: func() any { return new(scratch) }}
	tilePool    = sync.Pool{New: func() any { return new(kernel.Tile) }}
)

func newBatch(e *end, rows int) *batch {
	return &batch{
		place:   place{e.id, e.nextTile},
		end:     e,
		keys:    e.keys,
		tiles:   (rows + maskRows + tileRows - 1) / tileRows,
		scratch: scratchPool.Get().(*scratch),
	}
}

func (b *batch) wipe() {
	wipeTiles(b.held)
	b.scratch.wipe()
}

func (s *scratch) wipe() {
	clear(s.columns[:])
	clear(s.rows[:])
	clear(s.pads[:])
	s.vole.wipe()
	s.choices, s.reply = emptied(s.choices), emptied(s.reply)
	s.factors, s.shares = emptied(s.factors), emptied(s.shares)
	scratchPool.Put(s)
}

// hold returns a new tile at the end of b.held.
func (b *batch) hold() *kernel.Tile {
	tile := tilePool.Get().(*kernel.Tile)
	b.held = append(b.held, tile)
	return tile
}

// takeRows transposes a held tile into b.rows, and wipes the tile while it is
// still in the cache.
func (b *batch) takeRows(tile int) {
	kernel.Transpose(&b.rows, b.held[tile])
	wipeTiles(b.held[tile : tile+1])
}

func wipeTiles(tiles []*kernel.Tile) {
	for i, tile := range tiles {
		if tile != nil {
			clear(tile[:])
			tilePool.Put(tile)
			tiles[i] = nil
		}
	}
}

// resized returns n elements, in buffer's memory if they fit.
func resized[T byte | uint16](buffer []T, n int) []T {
	if n > cap(buffer) {
		return make([]T, n)
	}
	return buffer[:n]
}

func emptied[T byte | uint16](buffer []T) []T {
	clear(buffer)
	return buffer[:0]
}
