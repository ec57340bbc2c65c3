package kernel

import "encoding/binary"

// Transpose turns a tile's columns into its rows.
func Transpose(rows *Rows, tile *Tile) { transpose(rows, tile) }

func transposePortable(rows *Rows, tile *Tile) {
	var square [64]uint64
	for row := 0; row < TileRows; row += 64 {
		for column := 0; column < TileColumns; column += 64 {
			for i := range square {
				square[i] = binary.LittleEndian.Uint64(tile[column+i][row/8:])
			}
			transposeSquare(&square)
			for i := range square {
				binary.LittleEndian.PutUint64(rows[row+i][column/8:], square[i])
			}
		}
	}
	clear(square[:])
}

// transposeSquare is Eklundh's method: each round swaps one bit of the word's
// index with the same bit of the position in the word. Two rounds share a pass.
func transposeSquare(square *[64]uint64) {
	swapTwice(square, 16, 0x0000ffff0000ffff, 0x00000000ffffffff)
	swapTwice(square, 4, 0x0f0f0f0f0f0f0f0f, 0x00ff00ff00ff00ff)
	swapTwice(square, 1, 0x5555555555555555, 0x3333333333333333)
}

func swapTwice(square *[64]uint64, step uint, near, far uint64) {
	for i := uint(0); i < 64; i = (i + 3*step + 1) &^ (3 * step) {
		a, b, c, d := &square[i], &square[(i+step)%64], &square[(i+2*step)%64], &square[(i+3*step)%64]
		w, y := swapBits(*a, *c, 2*step, far)
		x, z := swapBits(*b, *d, 2*step, far)
		*a, *b = swapBits(w, x, step, near)
		*c, *d = swapBits(y, z, step, near)
	}
}

// swapBits trades b's bits under mask for a's bits under mask<<shift.
func swapBits(a, b uint64, shift uint, mask uint64) (uint64, uint64) {
	differ := (a>>(shift%64) ^ b) & mask
	return a ^ differ<<(shift%64), b ^ differ
}
