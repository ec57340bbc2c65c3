package main

// A transpose permutes the bits of each bit's address. Below, c6…c0 is its
// column and r8…r0 its row within a stripe, and a vector's contents are written
// [16-byte lane | byte in the lane | bit in the byte].

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const transposeSignature = "func(rows *[4096][16]byte, tile *[512]byte)"

// interleave shifts the index of the vector into the low end of the byte's
// index, and the bits that fall off the high end become the vector's index.
func interleave(v []VecVirtual, vector func() VecVirtual) {
	for stride := len(v) / 2; stride > 0; stride /= 2 {
		for i := range v {
			if i&stride == 0 {
				low, high := vector(), vector()
				VPUNPCKLBW(v[i+stride], v[i], low)
				VPUNPCKHBW(v[i+stride], v[i], high)
				v[i], v[i+stride] = low, high
			}
		}
	}
}

func transposeAVX512() {
	identity := table("identityMatrix", 64, func(i int) int { return 1 << (i % 8) })
	rotation := table("rotateByteIndex", 64, func(i int) int { return i&15<<2 | i>>4 })
	function("transposeAVX512", transposeSignature)
	rows, tile := pointer("rows"), pointer("tile")
	selector, order := ZMM(), ZMM()
	VMOVDQU64(identity, selector)
	VMOVDQU64(rotation, order)
	// slot is where the rows r8 r7 x x x r3 r2 go, given r8 r7 r3 r2 as i.
	slot := func(i int) int { return (i>>2<<5 | i&3) * 64 }

	repeat("stripe", counter(columnBytes/64), 1, func() {
		Comment("Eight columns at a time, parked in the output at the slot of c6…c3.")
		source, high := copyOf(tile), copyOf(rows)
		repeat("highColumns", counter(4), 1, func() {
			low := copyOf(high)
			repeat("lowColumns", counter(4), 1, func() {
				v := vectors(8, ZMM)
				for i := range v { // reversed, because GFNI numbers a matrix's rows downwards
					VMOVDQU64(source.Offset((7-i)*columnBytes), v[i]) // [r8 r7 | r6…r3 | r2…r0]
				}
				interleave(v, ZMM) // vector r6…r4: [r8 r7 | r3 c2…c0 | r2…r0]
				for i := range v {
					VGF2P8AFFINEQB(U8(0), v[i], selector, v[i]) // [r8 r7 | r3…r0 | c2…c0]
					VPERMB(v[i], order, v[i])                   // [r1 r0 | r8 r7 r3 r2 | c2…c0]
					VMOVDQU64(v[i], low.Offset(i*4*64))
				}
				advance(8*columnBytes, source)
				advance(slot(1), low)
			})
			advance(slot(4), high)
		})
		Comment("For each r6…r4, the sixteen groups of columns become whole rows, in place.")
		parked := copyOf(rows)
		repeat("rows", counter(8), 1, func() {
			v := vectors(16, ZMM)
			for i := range v {
				VMOVDQU64(parked.Offset(slot(i)), v[i])
			}
			interleave(v, ZMM) // vector r8 r7 r3 r2: [r1 r0 | c6…c3 | c2…c0]
			for i := range v {
				VMOVDQU64(v[i], parked.Offset(slot(i)))
			}
			advance(4*64, parked)
		})
		advance(64, tile)
		advance(512*blockBytes, rows)
	})
	leave()
}

// swapBits trades the index of eight vectors for the index of the bit in its byte.
func swapBits(v []VecVirtual, masks map[int]Mem) {
	for stride := 4; stride > 0; stride /= 2 {
		mask := YMM()
		VMOVDQU(masks[stride], mask)
		for i := range v {
			if i&stride == 0 {
				differ := YMM()
				VPSRLQ(U8(stride), v[i], differ)
				VPXOR(v[i+stride], differ, differ)
				VPAND(mask, differ, differ)
				VPXOR(differ, v[i+stride], v[i+stride])
				VPSLLQ(U8(stride), differ, differ)
				VPXOR(differ, v[i], v[i])
			}
		}
	}
}

func transposeAVX2() {
	masks := map[int]Mem{
		4: splat("lowNibbles", 0x0f0f0f0f),
		2: splat("lowPairs", 0x33333333),
		1: splat("lowBits", 0x55555555),
	}
	TEXT("transposeAVX2", 0, transposeSignature)
	Pragma("noescape")
	rows, tile := pointer("rows"), pointer("tile")
	const parkedBytes = tileColumns * 32
	parked := copyOf(AllocLocal(parkedBytes + 32))
	advance(31, parked)
	ANDQ(I8(-32), parked.Base)

	repeat("stripe", counter(columnBytes/32), 1, func() {
		Comment("Eight columns at a time, parked on the stack by r2…r0 and c6…c3.")
		source, target := copyOf(tile), copyOf(parked)
		repeat("columns", counter(16), 1, func() {
			v := vectors(8, YMM)
			for i := range v {
				VMOVDQU(source.Offset(i*columnBytes), v[i]) // [r7 | r6…r3 | r2…r0]
			}
			swapBits(v, masks) // vector r2…r0: [r7 | r6…r3 | c2…c0]
			for i := range v {
				VMOVDQU(v[i], target.Offset(i*16*32))
			}
			advance(8*columnBytes, source)
			advance(32, target)
		})
		source, target = copyOf(parked), copyOf(rows)
		repeat("rows", counter(8), 1, func() {
			gatherRowsAVX2(target, source, VPUNPCKLBW)
			gatherRowsAVX2(target.Offset(64*blockBytes), source, VPUNPCKHBW)
			advance(16*32, source)
			advance(blockBytes, target)
		})
		advance(32, tile)
		advance(256*blockBytes, rows)
	})

	Comment("The stack held secret rows.")
	zero := YMM()
	VPXOR(zero, zero, zero)
	repeat("wipe", counter(parkedBytes/32), 1, func() {
		VMOVDQU(zero, parked)
		advance(32, parked)
	})
	leave()
}

// gatherRowsAVX2 makes the rows of one r6, which unpack selects. Both at once
// would need more than sixteen registers.
func gatherRowsAVX2(rows, groups Mem, unpack func(...Op)) {
	v := vectors(8, YMM)
	for i := range v {
		VMOVDQU(groups.Offset(i*32), v[i])
		unpack(groups.Offset((i+8)*32), v[i], v[i])
	}
	interleave(v, YMM) // vector r5…r3: [r7 | c6…c3 | c2…c0]
	for i := range v {
		VMOVDQU(v[i].AsX(), rows.Offset(8*i*blockBytes))
		VEXTRACTI128(U8(1), v[i], rows.Offset((128+8*i)*blockBytes))
	}
}
