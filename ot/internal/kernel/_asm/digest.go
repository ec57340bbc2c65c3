package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func (t tier) digest() {
	function("digest"+t.name, "func(sums *[16]byte, columns *[512]byte, count int, key *[512]byte)")
	sums, column, key := pointer("sums"), pointer("columns"), pointer("key")
	repeat("column", integer("count"), 1, func() {
		sum := t.vector()
		VMOVDQU(sums, sum.AsX()) // clears the upper lanes
		for offset := 0; offset < columnBytes; offset += t.bytes {
			words, keys, even := t.vector(), t.vector(), t.vector()
			t.load(column.Offset(offset), words)
			t.load(key.Offset(offset), keys)
			VPCLMULQDQ(U8(0x00), keys, words, even)
			VPCLMULQDQ(U8(0x11), keys, words, words)
			t.xor(even, words, words)
			t.xor(words, sum, sum)
		}
		if t.bytes > blockBytes {
			upper := YMM()
			VEXTRACTI64X4(U8(1), sum, upper)
			VPXOR(upper, sum.AsY(), sum.AsY())
			VEXTRACTI128(U8(1), sum.AsY(), upper.AsX())
			VPXOR(upper.AsX(), sum.AsX(), sum.AsX())
		}
		VMOVDQU(sum.AsX(), sums)
		advance(blockBytes, sums)
		advance(columnBytes, column)
	})
	leave()
}
