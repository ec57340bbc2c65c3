//go:build !purego

#include "textflag.h"

// AES works on the eight blocks in V0 to V7 at once, which hides the latency of
// a round. Each AESMC follows its AESE directly, for processors that fuse them.

#define ROUND(key) \
	AESE key.B16, V0.B16; AESMC V0.B16, V0.B16; \
	AESE key.B16, V1.B16; AESMC V1.B16, V1.B16; \
	AESE key.B16, V2.B16; AESMC V2.B16, V2.B16; \
	AESE key.B16, V3.B16; AESMC V3.B16, V3.B16; \
	AESE key.B16, V4.B16; AESMC V4.B16, V4.B16; \
	AESE key.B16, V5.B16; AESMC V5.B16, V5.B16; \
	AESE key.B16, V6.B16; AESMC V6.B16, V6.B16; \
	AESE key.B16, V7.B16; AESMC V7.B16, V7.B16

#define LAST_ROUND(key, last) \
	AESE key.B16, V0.B16; VEOR last.B16, V0.B16, V0.B16; \
	AESE key.B16, V1.B16; VEOR last.B16, V1.B16, V1.B16; \
	AESE key.B16, V2.B16; VEOR last.B16, V2.B16, V2.B16; \
	AESE key.B16, V3.B16; VEOR last.B16, V3.B16, V3.B16; \
	AESE key.B16, V4.B16; VEOR last.B16, V4.B16, V4.B16; \
	AESE key.B16, V5.B16; VEOR last.B16, V5.B16, V5.B16; \
	AESE key.B16, V6.B16; VEOR last.B16, V6.B16, V6.B16; \
	AESE key.B16, V7.B16; VEOR last.B16, V7.B16, V7.B16

// ENCRYPT leaves its pointer at the next schedule, and overwrites V24 to V27.
#define ENCRYPT(schedule) \
	VLD1.P 64(schedule), [V24.B16, V25.B16, V26.B16, V27.B16]; \
	ROUND(V24); ROUND(V25); ROUND(V26); ROUND(V27);            \
	VLD1.P 64(schedule), [V24.B16, V25.B16, V26.B16, V27.B16]; \
	ROUND(V24); ROUND(V25); ROUND(V26); ROUND(V27);            \
	VLD1.P 48(schedule), [V24.B16, V25.B16, V26.B16];          \
	ROUND(V24); LAST_ROUND(V25, V26)

// LOAD and STORE move V0 to V7, LOAD_SUMS and STORE_SUMS V8 to V15. All advance
// their pointer by 128 bytes.
#define LOAD(p) \
	VLD1.P 64(p), [V0.B16, V1.B16, V2.B16, V3.B16]; \
	VLD1.P 64(p), [V4.B16, V5.B16, V6.B16, V7.B16]

#define STORE(p) \
	VST1.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(p); \
	VST1.P [V4.B16, V5.B16, V6.B16, V7.B16], 64(p)

#define LOAD_SUMS(p) \
	VLD1.P 64(p), [V8.B16, V9.B16, V10.B16, V11.B16]; \
	VLD1.P 64(p), [V12.B16, V13.B16, V14.B16, V15.B16]

#define STORE_SUMS(p) \
	VST1.P [V8.B16, V9.B16, V10.B16, V11.B16], 64(p); \
	VST1.P [V12.B16, V13.B16, V14.B16, V15.B16], 64(p)

// EACH calls step for each block, with its sum and its counter.
#define EACH(step) \
	step(V0, V8, V16);  step(V1, V9, V17);  step(V2, V10, V18); step(V3, V11, V19); \
	step(V4, V12, V20); step(V5, V13, V21); step(V6, V14, V22); step(V7, V15, V23)

// The steps. V29 is a mask or an offset; V30 counts, by V31 at a time.
#define NEXT_COUNTER(block, sum, counter) VMOV V30.B16, counter.B16; VADD V31.B16, V30.B16, V30.B16
#define COPY_COUNTER(block, sum, counter) VMOV counter.B16, block.B16
#define MASK_SUM(block, sum, counter)     VAND V29.B16, sum.B16, block.B16
#define ADD_TO_SUM(block, sum, counter)   VEOR block.B16, sum.B16, sum.B16
#define ADD_SUM(block, sum, counter)      VEOR sum.B16, block.B16, block.B16
#define ADD_OFFSET(block, sum, counter)   VEOR V29.B16, block.B16, block.B16
#define TWEAK_SUM(block, sum, counter)    VEOR V30.B16, sum.B16, block.B16; VADD V31.D2, V30.D2, V30.D2

// func expandKeyNEON(schedule *schedule, key *Block)
//
// FIPS 197, section 5.2. With one word in all four columns ShiftRows does
// nothing, so AESE under a zero key is SubWord, without a table.
TEXT ·expandKeyNEON(SB), NOSPLIT, $0-16
	MOVD   schedule+0(FP), R0
	MOVD   key+8(FP), R1
	VLD1   (R1), [V0.B16]
	VST1.P [V0.B16], 16(R0)
	VMOVI  $0, V3.B16
	MOVW   $0x0c0f0e0d, R2 // the bytes of RotWord(last word)
	VDUP   R2, V4.S4
	MOVD   $1, R2          // the round constant
	MOVD   $0x1b, R3

round:
	VTBL V4.B16, [V0.B16], V1.B16
	AESE V3.B16, V1.B16
	VDUP R2, V2.S4
	VEOR V2.B16, V1.B16, V1.B16

	// Each word takes in that, and all words before it.
	VEXT   $12, V0.B16, V3.B16, V2.B16
	VEOR   V2.B16, V0.B16, V0.B16
	VEXT   $8, V0.B16, V3.B16, V2.B16
	VEOR   V2.B16, V0.B16, V0.B16
	VEOR   V1.B16, V0.B16, V0.B16
	VST1.P [V0.B16], 16(R0)

	// The constants are 0x01, 0x02, ... 0x80, 0x1b, 0x36.
	LSL  $1, R2
	CMP  $0x100, R2
	CSEL EQ, R3, R2, R2
	CMP  $0x6c, R2
	BNE  round
	RET

// func expandNEON(columns, sum *Column, schedules *schedule, counter *Block, leaves, mask uint64)
//
// As expandPortable, but a quarter of a column at a time, so that the running
// sum stays in registers. A counter starts at a multiple of 32, so within a
// column only its last byte changes.
TEXT ·expandNEON(SB), NOSPLIT, $0-48
	MOVD  columns+0(FP), R0
	MOVD  sum+8(FP), R1
	MOVD  counter+24(FP), R2
	MOVD  leaves+32(FP), R3
	VLD1  (R2), [V30.B16]
	VMOVI $0, V31.B16
	MOVD  $1, R2
	VMOV  R2, V31.B[15]
	MOVD  $4, R4 // quarters left

quarter:
	EACH(NEXT_COUNTER)
	MOVD R1, R5
	LOAD_SUMS(R5)
	MOVD R0, R5
	MOVD mask+40(FP), R6
	LSR  $1, R3, R7 // has k bits

start_column:
	SBFX $0, R6, $1, R8
	VDUP R8, V29.D2
	EACH(MASK_SUM)
	STORE(R5)
	ADD  $(512-128), R5
	LSR  $1, R6
	LSR  $1, R7
	CBNZ R7, start_column

	MOVD schedules+16(FP), R2
	MOVD $0, R7 // leaves done

leaf:
	EACH(COPY_COUNTER)
	ENCRYPT(R2)
	EACH(ADD_TO_SUM)

	// The column whose bit flips next is TrailingZeros(done | leaves/2).
	ADD  $1, R7
	ORR  R3>>1, R7, R8
	RBIT R8, R8
	CLZ  R8, R8
	ADD  R8<<9, R0, R5
	MOVD R5, R6
	LOAD(R5)
	EACH(ADD_SUM)
	STORE(R6)
	CMP  R3, R7
	BNE  leaf

	STORE_SUMS(R1)
	ADD  $128, R0
	SUB  $1, R4
	CBNZ R4, quarter
	RET

// func permuteNEON(dst, src *Block, blocks int, schedule *schedule, offset *Block)
TEXT ·permuteNEON(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD blocks+16(FP), R2
	MOVD offset+32(FP), R3
	VLD1 (R3), [V29.B16]

eight:
	MOVD schedule+24(FP), R3
	LOAD(R1)
	EACH(ADD_OFFSET)
	ENCRYPT(R3)
	STORE(R0)
	SUB  $8, R2
	CBNZ R2, eight
	RET

// func finishNEON(dst, src *Block, blocks int, schedule *schedule, index, domain uint64)
TEXT ·finishNEON(SB), NOSPLIT, $0-48
	MOVD  dst+0(FP), R0
	MOVD  src+8(FP), R1
	MOVD  blocks+16(FP), R2
	MOVD  index+32(FP), R3
	MOVD  domain+40(FP), R4
	VMOV  R3, V30.D[0]
	VMOV  R4, V30.D[1]
	VMOVI $0, V31.B16
	MOVD  $1, R3
	VMOV  R3, V31.D[0]

eight:
	MOVD schedule+24(FP), R3
	LOAD_SUMS(R1)
	EACH(TWEAK_SUM)
	ENCRYPT(R3)
	EACH(ADD_SUM)
	STORE(R0)
	SUB  $8, R2
	CBNZ R2, eight
	RET
