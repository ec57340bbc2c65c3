//go:build !purego

#include "textflag.h"

// SWAP is swapBits in every byte.
#define SWAP(a, b, shift, mask) \
	VUSHR $shift, a.B16, V16.B16;   \
	VSHL  $shift, b.B16, V17.B16;   \
	VBIT  mask.B16, V16.B16, b.B16; \
	VBIF  mask.B16, V17.B16, a.B16

// ZIP interleaves the bytes of a and b.
#define ZIP(a, b, low, high) \
	VZIP1 b.B16, a.B16, low.B16; \
	VZIP2 b.B16, a.B16, high.B16

// Zipping vector i of 16 with vector i + 8 rotates the 8 bits that give a byte's
// vector and position by one. ZIP_TWICE does so from V0 to V15 and back.
#define ZIP_TWICE \
	ZIP(V0, V8, V16, V17);  ZIP(V1, V9, V18, V19);   ZIP(V2, V10, V20, V21);  ZIP(V3, V11, V22, V23); \
	ZIP(V4, V12, V24, V25); ZIP(V5, V13, V26, V27);  ZIP(V6, V14, V28, V29);  ZIP(V7, V15, V30, V31); \
	ZIP(V16, V24, V0, V1);  ZIP(V17, V25, V2, V3);   ZIP(V18, V26, V4, V5);   ZIP(V19, V27, V6, V7);  \
	ZIP(V20, V28, V8, V9);  ZIP(V21, V29, V10, V11); ZIP(V22, V30, V12, V13); ZIP(V23, V31, V14, V15)

// LOAD and STORE move four registers, at R3 and every stride bytes from there.
#define LOAD(stride, a, b, c, d) \
	FMOVQ (R3), a; FMOVQ stride(R3), b; FMOVQ (2*stride)(R3), c; FMOVQ (3*stride)(R3), d; \
	ADD   $(4*stride), R3

#define STORE(stride, a, b, c, d) \
	FMOVQ a, (R3); FMOVQ b, stride(R3); FMOVQ c, (2*stride)(R3); FMOVQ d, (3*stride)(R3); \
	ADD   $(4*stride), R3

// func transposeNEON(rows *Rows, tile *Tile)
//
// A tile is 32 squares of 128 by 128 bits, and each takes two passes. The first
// transposes bits within bytes: after it, byte p of block 8g + b is what belongs
// in byte g of row 8p + b. The second swaps p and g, in place.
TEXT ·transposeNEON(SB), NOSPLIT, $0-16
	MOVD rows+0(FP), R0
	MOVD tile+8(FP), R1
	MOVD $32, R2 // squares left

square:
	VMOVI $0x0f, V20.B16
	VMOVI $0x33, V21.B16
	VMOVI $0x55, V22.B16
	MOVD  R1, R3
	MOVD  R0, R4
	MOVD  $16, R5 // for each g

bits:
	LOAD(512, F0, F1, F2, F3)
	LOAD(512, F4, F5, F6, F7)
	SWAP(V0, V4, 4, V20); SWAP(V1, V5, 4, V20); SWAP(V2, V6, 4, V20); SWAP(V3, V7, 4, V20)
	SWAP(V0, V2, 2, V21); SWAP(V1, V3, 2, V21); SWAP(V4, V6, 2, V21); SWAP(V5, V7, 2, V21)
	SWAP(V0, V1, 1, V22); SWAP(V2, V3, 1, V22); SWAP(V4, V5, 1, V22); SWAP(V6, V7, 1, V22)
	VST1.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(R4)
	VST1.P [V4.B16, V5.B16, V6.B16, V7.B16], 64(R4)
	SUB    $1, R5
	CBNZ   R5, bits

	MOVD $8, R5 // for each b

bytes:
	MOVD R0, R3
	LOAD(128, F0, F1, F2, F3)
	LOAD(128, F4, F5, F6, F7)
	LOAD(128, F8, F9, F10, F11)
	LOAD(128, F12, F13, F14, F15)
	ZIP_TWICE
	ZIP_TWICE
	MOVD R0, R3
	STORE(128, F0, F1, F2, F3)
	STORE(128, F4, F5, F6, F7)
	STORE(128, F8, F9, F10, F11)
	STORE(128, F12, F13, F14, F15)
	ADD  $16, R0
	SUB  $1, R5
	CBNZ R5, bytes

	MOVD R4, R0
	ADD  $16, R1
	SUB  $1, R2
	CBNZ R2, square
	RET
