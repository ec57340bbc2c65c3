// Package kernel holds the inner loops of the OT extension.
//
// Every kernel has a portable form, which defines it, and assembly that
// computes the same bytes: generated for amd64, written by hand for arm64. None
// branches on, indexes by or divides by its data. The portable forms use
// crypto/aes, which is constant time only where the processor has AES
// instructions.
package kernel

import "encoding/binary"

//go:generate go run -C _asm . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg kernel

const (
	// TileRows is the number of OTs that the kernels handle at once.
	TileRows = 4096
	// TileColumns is the width of the extension matrix: the bits of Δ.
	TileColumns = 128
	// ColumnBytes is the size of one column of a tile.
	ColumnBytes = TileRows / 8
)

type (
	// Block is a seed, a pad or one row of the matrix.
	Block = [16]byte
	// Column has one bit for each row of a tile: row i is bit i%8 of byte i/8.
	Column = [ColumnBytes]byte
	// Tile is a slice of the extension matrix, by columns.
	Tile [TileColumns]Column
	// Rows is a tile by rows: column j is bit j%8 of byte j/8.
	Rows [TileRows]Block
)

// A tier is a set of instructions. Each includes the ones before it.
type tier int

const portable tier = 0

var active = bestTier()

// Name tells which kernels this processor runs.
func Name() string { return tierNames[active] }

// Halves reads a block as two little-endian words.
func Halves(b *Block) (low, high uint64) {
	return binary.LittleEndian.Uint64(b[:8]), binary.LittleEndian.Uint64(b[8:])
}

// XOR sets dst to src plus two little-endian words.
func XOR(dst, src *Block, low, high uint64) {
	srcLow, srcHigh := Halves(src)
	binary.LittleEndian.PutUint64(dst[:8], srcLow^low)
	binary.LittleEndian.PutUint64(dst[8:], srcHigh^high)
}
