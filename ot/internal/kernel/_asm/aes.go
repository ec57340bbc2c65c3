package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	rounds        = 10
	scheduleBytes = (rounds + 1) * blockBytes
	// inFlight vectors hide the latency of an AES round.
	inFlight = 8
)

// expandKey is the key schedule of FIPS 197, section 5.2, four words at a time.
func expandKey() {
	function("expandKeyAVX2", "func(schedule *[11][16]byte, key *[16]byte)")
	schedule, key, head, shifted := pointer("schedule"), XMM(), XMM(), XMM()
	VMOVDQU(pointer("key"), key)
	VMOVDQU(key, schedule)
	for i, constant := range [rounds]uint8{1, 2, 4, 8, 0x10, 0x20, 0x40, 0x80, 0x1b, 0x36} {
		VAESKEYGENASSIST(U8(constant), key, head)
		VPSHUFD(U8(0xff), head, head)
		for _, bytes := range []uint8{4, 8} {
			VPSLLDQ(U8(bytes), key, shifted)
			VPXOR(shifted, key, key)
		}
		VPXOR(head, key, key)
		VMOVDQU(key, schedule.Offset((i+1)*blockBytes))
	}
	RET()
}

// encrypt finishes AES on states that already have the first round key.
func (t tier) encrypt(states []VecVirtual, schedule Mem) {
	for round := 1; round <= rounds; round++ {
		key := t.vector()
		t.broadcast(schedule.Offset(round*blockBytes), key)
		for _, state := range states {
			if round < rounds {
				VAESENC(key, state, state)
			} else {
				VAESENCLAST(key, state, state)
			}
		}
	}
}

// whitening returns the first round key plus the block at offset.
func (t tier) whitening(schedule, offset Mem) VecVirtual {
	key, extra := t.vector(), t.vector()
	t.broadcast(schedule, key)
	t.broadcast(offset, extra)
	t.xor(extra, key, key)
	return key
}

// counting is blocks 0 to 32, each with its number in the byte at position.
func counting(name string, position int) Mem {
	return table(name, 33*blockBytes, func(i int) int {
		if i%blockBytes == position {
			return i / blockBytes
		}
		return 0
	})
}

func (t tier) expand() {
	steps := counting("bigEndianSteps", blockBytes-1)
	function("expand"+t.name,
		"func(columns, sum *[512]byte, schedules *[11][16]byte, counter *[16]byte, leaves, mask uint64)")
	columns, sum, base := pointer("columns"), pointer("sum"), pointer("counter")
	leaves, top := integer("leaves"), GP64()
	MOVQ(leaves, top)
	SHRQ(U8(1), top)
	steps = copyOf(steps)

	// A column takes one pass with 64-byte vectors, and four with 16-byte ones.
	passBytes := inFlight * t.bytes
	repeat("pass", counter(columnBytes/passBytes), 1, func() {
		t.startColumns(copyOf(columns), sum, top)
		schedule, done := pointer("schedules"), counter(0)
		Label("leaf")
		states, key := vectors(inFlight, t.vector), t.whitening(schedule, base)
		for i, state := range states {
			t.xor(steps.Offset(i*t.bytes), key, state)
		}
		t.encrypt(states, schedule)

		Comment("The running sum goes into the column whose Gray-code bit flips next.")
		flipped := GP64()
		INCQ(done)
		MOVQ(done, flipped)
		ORQ(top, flipped)
		TZCNTQ(flipped, flipped)
		SHLQ(U8(9), flipped)
		ADDQ(columns.Base, flipped)
		for i, state := range states {
			for _, target := range []Mem{sum.Offset(i * t.bytes), {Base: flipped, Disp: i * t.bytes}} {
				t.xor(target, state, state)
				t.load(state, target)
			}
		}
		advance(scheduleBytes, schedule)
		CMPQ(done, leaves)
		JNE(LabelRef("leaf"))
		advance(passBytes, columns, sum, steps)
	})
	leave()
}

// startColumns sets this pass's part of column j to sum times bit j of mask.
func (t tier) startColumns(column, sum Mem, top Register) {
	mask, left := integer("mask"), GP64()
	MOVQ(top, left)
	Label("start")
	bit, keep := GP64(), t.vector()
	MOVQ(mask, bit)
	SHRQ(U8(1), mask)
	ANDQ(U8(1), bit)
	NEGQ(bit)
	VMOVQ(bit, keep.AsX())
	VPBROADCASTQ(keep.AsX(), keep)
	for i := range inFlight {
		kept := t.vector()
		t.and(sum.Offset(i*t.bytes), keep, kept)
		t.load(kept, column.Offset(i*t.bytes))
	}
	advance(columnBytes, column)
	SHRQ(U8(1), left)
	JNZ(LabelRef("start"))
}

func (t tier) permute() {
	function("permute"+t.name, "func(dst, src *[16]byte, blocks int, schedule *[11][16]byte, offset *[16]byte)")
	dst, src, schedule := pointer("dst"), pointer("src"), pointer("schedule")
	key := t.whitening(schedule, pointer("offset"))
	repeat("batch", integer("blocks"), inFlight*t.bytes/blockBytes, func() {
		states := vectors(inFlight, t.vector)
		for i, state := range states {
			t.xor(src.Offset(i*t.bytes), key, state)
		}
		t.encrypt(states, schedule)
		for i, state := range states {
			t.load(state, dst.Offset(i*t.bytes))
		}
		advance(inFlight*t.bytes, dst, src)
	})
	leave()
}

func (t tier) finish() {
	steps := counting("littleEndianSteps", 0)
	function("finish"+t.name, "func(dst, src *[16]byte, blocks int, schedule *[11][16]byte, index, domain uint64)")
	dst, src, schedule := pointer("dst"), pointer("src"), pointer("schedule")
	key, tweak, stride := t.vector(), t.vector(), t.vector()
	t.broadcast(schedule, key)
	t.broadcast(steps.Offset(inFlight*t.bytes), stride)
	VMOVQ(integer("index"), tweak.AsX())
	VPINSRQ(U8(1), integer("domain"), tweak.AsX(), tweak.AsX())
	if t.bytes > blockBytes {
		VSHUFI32X4(U8(0), tweak, tweak, tweak)
	}
	repeat("batch", integer("blocks"), inFlight*t.bytes/blockBytes, func() {
		states := vectors(inFlight, t.vector)
		for i, state := range states {
			VPADDQ(steps.Offset(i*t.bytes), tweak, state)
			t.xor(src.Offset(i*t.bytes), state, state)
			t.xor(key, state, state)
		}
		t.encrypt(states, schedule)
		for i, state := range states {
			t.xor(src.Offset(i*t.bytes), state, state)
			t.load(state, dst.Offset(i*t.bytes))
		}
		VPADDQ(stride, tweak, tweak)
		advance(inFlight*t.bytes, dst, src)
	})
	leave()
}
