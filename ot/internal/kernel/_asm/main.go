// Command _asm writes the amd64 kernels of package kernel. The portable twin
// of each kernel, in that package, says what it computes.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	blockBytes  = 16
	columnBytes = 512
	tileColumns = 128
)

func main() {
	ConstraintExpr("amd64,!purego")
	expandKey()
	for _, t := range []tier{avx2, avx512} {
		t.expand()
		t.permute()
		t.finish()
		t.digest()
	}
	transposeAVX2()
	transposeAVX512()
	bitPlane()
	offer()
	accept()
	Generate()
}

// A tier is the widest vector on which a processor does AES and carry-less
// multiplication.
type tier struct {
	name      string
	bytes     int
	vector    func() VecVirtual
	load      func(...Op) // stores too
	broadcast func(...Op) // one block
	xor, and  func(...Op)
}

var (
	avx2   = tier{"AVX2", 16, XMM, vmovdqu, vmovdqu, vpxor, vpand}
	avx512 = tier{"AVX512", 64, ZMM, VMOVDQU64, VBROADCASTI32X4, VPXORQ, VPANDQ}
)

func vmovdqu(o ...Op) { VMOVDQU(o[0], o[1]) }
func vpxor(o ...Op)   { VPXOR(o[0], o[1], o[2]) }
func vpand(o ...Op)   { VPAND(o[0], o[1], o[2]) }

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func leave() {
	VZEROUPPER()
	RET()
}

func pointer(name string) Mem      { return Mem{Base: integer(name)} }
func integer(name string) Register { return Load(Param(name), GP64()) }

func counter(n int) Register {
	r := GP64()
	MOVQ(U32(n), r)
	return r
}

func copyOf(m Mem) Mem {
	r := GP64()
	LEAQ(m, r)
	return Mem{Base: r}
}

func advance(bytes int, pointers ...Mem) {
	for _, p := range pointers {
		ADDQ(U32(bytes), p.Base)
	}
}

// repeat emits a loop that takes step from count until it is zero.
func repeat(label string, count Register, step int, body func()) {
	Label(label)
	body()
	SUBQ(U8(step), count)
	JNZ(LabelRef(label))
}

func vectors(n int, vector func() VecVirtual) []VecVirtual {
	v := make([]VecVirtual, n)
	for i := range v {
		v[i] = vector()
	}
	return v
}

var tables = map[string]Mem{}

// table defines a constant of n bytes, n a multiple of 8, on first use.
func table(name string, n int, at func(i int) int) Mem {
	if m, ok := tables[name]; ok {
		return m
	}
	tables[name] = GLOBL(name, RODATA|NOPTR)
	for offset := 0; offset < n; offset += 8 {
		var word uint64
		for i := range 8 {
			word |= uint64(byte(at(offset+i))) << (8 * i)
		}
		DATA(offset, U64(word))
	}
	return tables[name]
}

// dwords defines a constant of eight 32-bit lanes.
func dwords(name string, at func(lane int) int) Mem {
	return table(name, 32, func(i int) int { return at(i/4) >> (8 * (i % 4)) })
}

func splat(name string, value int) Mem { return dwords(name, func(int) int { return value }) }
