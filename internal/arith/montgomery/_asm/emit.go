package main

import (
	"math/bits"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func begin(name, parameters string) {
	// avo cannot see the package's types, so spell out the alias.
	TEXT(name, NOSPLIT, "func("+strings.ReplaceAll(parameters, "vector", "[8]uint64")+")")
	Pragma("noescape")
}

func end() {
	VZEROUPPER()
	RET()
}

// pointer returns the address of a slice parameter's first element.
func pointer(name string) reg.Register { return Load(Param(name).Base(), GP64()) }

// bounds returns the addresses at which a parameter of type []vector starts and ends.
func bounds(name string) (start, end reg.Register) {
	start, end = pointer(name), Load(Param(name).Len(), GP64())
	SHLQ(U8(bits.TrailingZeros(vectorBytes)), end)
	ADDQ(start, end)
	return start, end
}

// repeat runs body while p is below end, moving p on by so many vectors a turn.
func repeat(label string, p, end reg.Register, vectors int, body func()) {
	CMPQ(p, end)
	JCC(LabelRef(label + "_done"))
	Label(label)
	body()
	advance(p, vectors)
	CMPQ(p, end)
	JCS(LabelRef(label))
	Label(label + "_done")
}

func at(p reg.Register, vectors int) Mem { return Mem{Base: p, Disp: vectors * vectorBytes} }

func advance(p reg.Register, vectors int) { ADDQ(U32(vectors*vectorBytes), p) }

func offset(p reg.Register, vectors int) reg.Register {
	q := GP64()
	LEAQ(at(p, vectors), q)
	return q
}

func clone(p reg.Register) reg.Register {
	q := GP64()
	MOVQ(p, q)
	return q
}

func load(from Mem) reg.VecVirtual {
	v := ZMM()
	VMOVDQU64(from, v)
	return v
}

func zeroed() reg.VecVirtual {
	v := ZMM()
	VPXORQ(v, v, v)
	return v
}

func broadcast(value uint64) reg.VecVirtual {
	word, v := GP64(), ZMM()
	MOVQ(U64(value), word)
	VPBROADCASTQ(word, v)
	return v
}
