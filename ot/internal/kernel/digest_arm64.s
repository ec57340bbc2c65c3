//go:build !purego

#include "textflag.h"

// MULTIPLY_ADD adds the carry-less products of the low words and of the high
// words of column and key to two sums.
#define MULTIPLY_ADD(column, key, lows, highs) \
	VPMULL  key.D1, column.D1, V16.Q1;   \
	VEOR    V16.B16, lows.B16, lows.B16; \
	VPMULL2 key.D2, column.D2, V17.Q1;   \
	VEOR    V17.B16, highs.B16, highs.B16

// func digestNEON(sums *Block, columns *Column, count int, key *Column)
TEXT ·digestNEON(SB), NOSPLIT, $0-32
	MOVD sums+0(FP), R0
	MOVD columns+8(FP), R1
	MOVD count+16(FP), R2

column:
	MOVD  key+24(FP), R3
	ADD   $512, R3, R4
	VLD1  (R0), [V8.B16]
	VMOVI $0, V9.B16
	VMOVI $0, V10.B16
	VMOVI $0, V11.B16

words:
	VLD1.P 64(R1), [V0.B16, V1.B16, V2.B16, V3.B16]
	VLD1.P 64(R3), [V4.B16, V5.B16, V6.B16, V7.B16]
	MULTIPLY_ADD(V0, V4, V8, V9)
	MULTIPLY_ADD(V1, V5, V10, V11)
	MULTIPLY_ADD(V2, V6, V8, V9)
	MULTIPLY_ADD(V3, V7, V10, V11)
	CMP    R4, R3
	BNE    words

	VEOR   V9.B16, V8.B16, V8.B16
	VEOR   V11.B16, V10.B16, V10.B16
	VEOR   V10.B16, V8.B16, V8.B16
	VST1.P [V8.B16], 16(R0)
	SUB    $1, R2
	CBNZ   R2, column
	RET
