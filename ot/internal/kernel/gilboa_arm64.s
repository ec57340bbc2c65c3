//go:build !purego

#include "textflag.h"

// func bitPlaneNEON(plane *byte, values *uint16, count int, selector uint64)
//
// Lane i of eight is worth 2^i if it has the selector's bit, and the lanes' sum
// is their byte of the plane.
TEXT ·bitPlaneNEON(SB), NOSPLIT, $0-32
	MOVD  plane+0(FP), R0
	MOVD  values+8(FP), R1
	MOVD  count+16(FP), R2
	MOVD  selector+24(FP), R3
	VDUP  R3, V1.H8
	VMOVQ $0x0008000400020001, $0x0080004000200010, V2

eight:
	VLD1.P 16(R1), [V0.H8]
	VCMTST V1.H8, V0.H8, V0.H8
	VAND   V2.B16, V0.B16, V0.B16
	VADDV  V0.H8, V0
	VST1.P V0.B[0], 1(R0)
	SUB    $8, R2
	CBNZ   R2, eight
	RET
