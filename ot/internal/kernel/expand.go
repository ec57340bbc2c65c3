package kernel

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
)

// A schedule is the 11 round keys of AES-128.
type schedule = [11]Block

// NewAES returns AES-128 under key.
func NewAES(key *Block) cipher.Block {
	block, err := aes.NewCipher(key[:])
	if err != nil {
		panic(err) // only a wrong key size fails
	}
	return block
}

// Leaves are the 2^k seeds of one small-field VOLE. They are safe for
// concurrent use.
type Leaves struct {
	seeds []Block // in Gray-code order: entry i is leaf i ^ i>>1
}

// NewLeaves copies 2^k seeds, for k from 1 to 8.
func NewLeaves(seeds []Block) *Leaves {
	if n := len(seeds); n < 2 || n > 256 || n&(n-1) != 0 {
		panic("kernel: the number of leaves is not a power of two from 2 to 256")
	}
	l := &Leaves{seeds: make([]Block, len(seeds))}
	for i := range seeds {
		l.seeds[i] = seeds[i^i>>1]
	}
	return l
}

// Wipe erases the seeds.
func (l *Leaves) Wipe() { clear(l.seeds) }

// An Expander stretches leaves with AES-CTR, one tile after another.
type Expander struct {
	leaves *Leaves
	// Round keys are eleven times the size of the seeds, and quickly made again.
	schedules []schedule      // none in the portable tier
	counter   Block           // stream and block number, big-endian
	streams   []cipher.Stream // portable tier only, opened on first use
}

const blocksPerColumn = ColumnBytes / aes.BlockSize

// Start sets e to the given tile of one of 2^64 independent streams of l. It
// reuses e's memory.
func (e *Expander) Start(l *Leaves, stream, tile uint64) {
	e.Wipe()
	e.leaves, e.schedules = l, expandKeys(e.schedules, l.seeds)
	binary.BigEndian.PutUint64(e.counter[:8], stream)
	binary.BigEndian.PutUint64(e.counter[8:], tile*blocksPerColumn)
}

// Wipe erases the round keys.
func (e *Expander) Wipe() {
	clear(e.schedules)
	*e = Expander{schedules: e.schedules[:0]}
}

// Next computes one tile of the VOLE. With r(x) the next column of leaf x's
// key stream, and all sums over GF(2), it sets the k columns and then sum:
//
//	columns[j] = (bit j of mask)·sum + Σ (bit j of x)·r(x)
//	sum        = sum + Σ r(x)
func (e *Expander) Next(columns []Column, sum *Column, mask uint8) {
	if 1<<len(columns) != len(e.leaves.seeds) {
		panic("kernel: 2^k leaves make k columns")
	}
	e.expand(columns, sum, mask)
	binary.BigEndian.PutUint64(e.counter[8:], binary.BigEndian.Uint64(e.counter[8:])+blocksPerColumn)
}

// expandPortable needs two XORs a leaf, whatever k is. In Gray-code order the
// leaves with bit j set form intervals, and an interval's sum is the running
// sum at its end plus the running sum before its start. So the running sum
// goes into column j each time bit j flips.
func (e *Expander) expandPortable(columns []Column, sum *Column, mask uint8) {
	if e.streams == nil {
		e.streams = make([]cipher.Stream, len(e.leaves.seeds))
		for i := range e.streams {
			e.streams[i] = cipher.NewCTR(NewAES(&e.leaves.seeds[i]), e.counter[:])
		}
	}
	for j := range columns {
		keep := -uint64(mask >> j & 1)
		for i := 0; i < ColumnBytes; i += 8 {
			binary.LittleEndian.PutUint64(columns[j][i:], binary.LittleEndian.Uint64(sum[i:])&keep)
		}
	}
	top := uint(len(e.streams) / 2) // the last leaf closes the top bit's interval
	for i, stream := range e.streams {
		stream.XORKeyStream(sum[:], sum[:])
		flipped := columns[bits.TrailingZeros(uint(i+1)|top)][:]
		subtle.XORBytes(flipped, flipped, sum[:])
	}
}
