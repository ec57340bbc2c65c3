package kernel

// Each test holds every tier that the processor has, the portable one
// included, to the same slow and obvious definition.

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

func eachTier[T interface {
	testing.TB
	Run(string, func(T)) bool
}](t T, test func(T)) {
	best := active
	defer func() { active = best }()
	for active = portable; active <= best; active++ {
		t.Run(Name(), test)
	}
}

// A filler makes test input.
type filler func([]byte)

// eachInput runs test in each tier on random and extreme bytes.
func eachInput(t *testing.T, test func(t *testing.T, fill filler)) {
	eachTier(t, func(t *testing.T) {
		random := rand.NewChaCha8([32]byte{})
		t.Run("random", func(t *testing.T) { test(t, func(p []byte) { _, _ = random.Read(p) }) })
		for _, value := range []byte{0x00, 0x80, 0xff} {
			t.Run(fmt.Sprintf("%02x", value), func(t *testing.T) {
				test(t, func(p []byte) { copy(p, bytes.Repeat([]byte{value}, len(p))) })
			})
		}
	})
}

func (fill filler) blocks(n int) []Block {
	blocks := make([]Block, n)
	for i := range blocks {
		fill(blocks[i][:])
	}
	return blocks
}

func (fill filler) columns(n int) []Column {
	columns := make([]Column, n)
	for i := range columns {
		fill(columns[i][:])
	}
	return columns
}

func bitAt(p []byte, i int) byte { return p[i/8] >> (i % 8) & 1 }

func add(dst, src []byte) { subtle.XORBytes(dst, dst, src) }

func keyStream(seed *Block, stream, tile uint64) (column Column) {
	cipher := NewAES(seed)
	for i := 0; i < ColumnBytes; i += 16 {
		binary.BigEndian.PutUint64(column[i:], stream)
		binary.BigEndian.PutUint64(column[i+8:], tile*32+uint64(i/16))
		cipher.Encrypt(column[i:], column[i:])
	}
	return column
}

func expandSlowly(seeds []Block, k int, sum Column, mask uint8, stream, tile uint64) ([]Column, Column) {
	columns := make([]Column, k)
	for j := range columns {
		if mask>>j&1 == 1 {
			columns[j] = sum
		}
	}
	for x := range seeds {
		r := keyStream(&seeds[x], stream, tile)
		add(sum[:], r[:])
		for j := range columns {
			if x>>j&1 == 1 {
				add(columns[j][:], r[:])
			}
		}
	}
	return columns, sum
}

func TestExpand(t *testing.T) {
	const stream, firstTile = 1<<63 + 5, 1<<27 - 1 // the counter carries past 32 bits
	eachInput(t, func(t *testing.T, fill filler) {
		for k := 1; k <= 8; k++ {
			seeds := fill.blocks(1 << k)
			var expander Expander
			expander.Start(NewLeaves(seeds), stream, firstTile)
			for tile, mask := range []uint8{0xa6, 0x59} {
				columns, sum := fill.columns(k), fill.columns(1)[0]
				wantColumns, wantSum := expandSlowly(seeds, k, sum, mask, stream, firstTile+uint64(tile))
				expander.Next(columns, &sum, mask)
				if !slices.Equal(columns, wantColumns) || sum != wantSum {
					t.Errorf("k = %d, tile %d is wrong", k, tile)
				}
			}
		}
	})
}

func TestWipeLeaves(t *testing.T) {
	leaves := NewLeaves([]Block{{1}, {2}})
	var expander Expander
	expander.Start(leaves, 0, 0)
	schedules := expander.schedules
	leaves.Wipe()
	expander.Wipe()
	if slices.ContainsFunc(leaves.seeds, func(b Block) bool { return b != Block{} }) ||
		slices.ContainsFunc(schedules, func(s schedule) bool { return s != schedule{} }) {
		t.Error("a seed or a round key is left")
	}
}

func TestHash(t *testing.T) {
	tweak := Tweak{Index: 1<<32 - 7, Domain: 0x0123456789abcdef}
	eachInput(t, func(t *testing.T, fill filler) {
		key, offset, rows := fill.blocks(1)[0], fill.blocks(1)[0], fill.blocks(3*HashBatch)
		hash, pi := NewHash(key), NewAES(&key)
		permuted, got := slices.Clone(rows), fill.blocks(len(rows))
		hash.Permute(permuted, permuted, &offset)
		hash.Finish(got, permuted, tweak)
		for i, x := range rows {
			add(x[:], offset[:])
			pi.Encrypt(x[:], x[:])
			want := binary.LittleEndian.AppendUint64(nil, tweak.Index+uint64(i))
			want = binary.LittleEndian.AppendUint64(want, tweak.Domain)
			add(want, x[:])
			pi.Encrypt(want, want)
			add(want, x[:])
			if got[i] != Block(want) {
				t.Fatalf("row %d: got %x, want %x", i, got[i], want)
			}
		}
	})
}

func TestTranspose(t *testing.T) {
	eachInput(t, func(t *testing.T, fill filler) {
		tile, rows := (*Tile)(fill.columns(TileColumns)), (*Rows)(fill.blocks(TileRows))
		tile[77][300] ^= 4
		Transpose(rows, tile)
		for i := range rows {
			for j := range tile {
				if bitAt(rows[i][:], j) != bitAt(tile[j][:], i) {
					t.Fatalf("row %d, column %d is wrong", i, j)
				}
			}
		}
	})
}

// multiplySlowly multiplies in GF(2^64), bit by bit.
func multiplySlowly(a, b uint64) (product uint64) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1b*(a>>63)
	}
	return product
}

func TestDigest(t *testing.T) {
	eachInput(t, func(t *testing.T, fill filler) {
		columns, key, sums := fill.columns(5), fill.columns(1)[0], fill.blocks(5)
		clear(columns[0][8:]) // an even number of equal terms would cancel
		before := slices.Clone(sums)
		Digest(sums, columns, &key)
		for i := range columns {
			low, high := Halves(&before[i])
			want := low ^ multiplySlowly(high, 0x1b)
			for at := 0; at < ColumnBytes; at += 8 {
				want ^= multiplySlowly(binary.LittleEndian.Uint64(columns[i][at:]), binary.LittleEndian.Uint64(key[at:]))
			}
			if got := Reduce(&sums[i]); got != want {
				t.Errorf("column %d: got %x, want %x", i, got, want)
			}
		}
	})
}

func TestBitPlane(t *testing.T) {
	eachInput(t, func(t *testing.T, fill filler) {
		values, plane := fill.values(3*Lanes, 1<<16), make([]byte, 3)
		for bit := range 16 {
			BitPlane(plane, values, bit)
			for i, value := range values {
				if bitAt(plane, i) != byte(value>>bit&1) {
					t.Fatalf("bit %d of value %d is wrong", bit, i)
				}
			}
		}
	})
}

// values scales the input to [0, limit), so that extreme bytes give extreme values.
func (fill filler) values(n, limit int) []uint16 {
	values := make([]uint16, n)
	for i, b := range fill.blocks(n) {
		values[i] = uint16(int(binary.LittleEndian.Uint16(b[:])) * limit >> 16)
	}
	return values
}

func residue(pad Block, m int) int {
	low, high := Halves(&pad)
	return int(bits.Rem64(high, low, uint64(m)))
}

func packSlowly(values []uint16, width int) []byte {
	packed := make([]byte, len(values)*width/8+Slack)
	for i := range len(values) * width {
		packed[i/8] |= byte(values[i/width]>>(i%width)&1) << (i % 8)
	}
	return packed
}

func eachModulus(test func(m int, modulus *Modulus)) {
	for m := 2; m <= MaxModulus; m++ {
		if !testing.Short() || m < 70 || m > MaxModulus-10 || m%64 < 2 {
			modulus := NewModulus(uint16(m))
			test(m, &modulus)
		}
	}
}

func TestOffer(t *testing.T) {
	const n = 2 * Lanes
	eachInput(t, func(t *testing.T, fill filler) {
		pads0, pads1 := fill.blocks(n), fill.blocks(n)
		for i := range pads0[0] { // the largest difference, in both directions
			pads0[0][i] ^= 0xff
			pads1[1][i] ^= 0xff
		}
		eachModulus(func(m int, modulus *Modulus) {
			shares, factors := fill.values(n, m), fill.values(n, m)
			wantShares, corrections := make([]uint16, n), make([]uint16, n)
			for i := range n {
				pad0 := residue(pads0[i], m)
				wantShares[i] = uint16((2*int(shares[i]) + m - pad0) % m)
				corrections[i] = uint16((pad0 + m - residue(pads1[i], m) + int(factors[i])) % m)
			}
			size := modulus.PackedBytes(n)
			packed := bytes.Repeat([]byte{0xee}, size+Slack+1)
			modulus.Offer(packed[:size+Slack], shares, factors, pads0, pads1)
			if !slices.Equal(shares, wantShares) || packed[size+Slack] != 0xee ||
				!bytes.Equal(packed[:size], packSlowly(corrections, modulus.Width())[:size]) {
				t.Fatalf("wrong modulo %d", m)
			}
		})
	})
}

func TestAccept(t *testing.T) {
	const n = 2 * Lanes
	eachInput(t, func(t *testing.T, fill filler) {
		pads := fill.blocks(n)
		eachModulus(func(m int, modulus *Modulus) {
			shares, factors, corrections := fill.values(n, m), fill.values(n, m), fill.values(n, m)
			bit, want := m%modulus.Width(), make([]uint16, n)
			for i := range n {
				want[i] = uint16((2*int(shares[i]) + residue(pads[i], m) + int(factors[i]>>bit&1*corrections[i])) % m)
			}
			packed := packSlowly(corrections, modulus.Width())
			fill(packed[modulus.PackedBytes(n):])
			if !modulus.Accept(packed, shares, factors, bit, pads) || !slices.Equal(shares, want) {
				t.Fatalf("wrong modulo %d", m)
			}
			corrections[m%n] = uint16(m)
			if m&(m-1) != 0 && modulus.Accept(packSlowly(corrections, modulus.Width()), shares, factors, bit, pads) {
				t.Fatalf("accepted a correction of %d modulo %d", m, m)
			}
		})
	})
}
