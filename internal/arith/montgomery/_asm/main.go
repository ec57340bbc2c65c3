// This program writes the AVX-512 IFMA and AVX2 kernels of package montgomery. What each
// computes is defined by its twin in portable.go.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

//go:generate go run . -out ../assembly_amd64.s -stubs ../assembly_amd64.go -pkg montgomery

const (
	limbBits    = 52
	vectorBytes = 64
)

func main() {
	ConstraintExpr("!purego")
	// Blocks of ten nearly fill the registers. Blocks of five serve the sizes
	// that are an odd multiple of 256 bits.
	for _, block := range []int{5, 10} {
		multiply(block)
		square(block)
		reduce(block)
		lookup(block)
	}
	addDigits()
	multiplyNarrow()
	squareNarrow()
	reduceNarrow()
	lookupNarrow()
	Generate()
}

func multiply(block int) {
	begin(fmt.Sprint("multiply", block), "t, x, y []vector")
	t := pointer("t")
	x, xEnd := bounds("x")
	y, yEnd := bounds("y")
	w := newWindow(block)
	repeat("row", y, yEnd, block, func() {
		w.loadFactors(y)
		w.open(t)
		w.sweep("tile", clone(x), xEnd, w.store)
		w.close(w.store)
		advance(t, block)
	})
	end()
}

func square(block int) {
	begin(fmt.Sprint("square", block), "t, x []vector")
	Comment("Each product of two different limbs, once.")
	t := pointer("t")
	x, xEnd := bounds("x")
	w := newWindow(block)
	repeat("row", x, xEnd, block, func() {
		w.loadFactors(x)
		w.open(t)
		for j, limb := range w.factors {
			w.step(j, limb, w.factors[:j], w.store)
		}
		advance(w.columns, block)
		w.sweep("tile", offset(x, block), xEnd, w.store)
		w.close(w.store)
		advance(t, 2*block)
	})

	Comment("Double them, and add the square of each limb.")
	t, x = pointer("t"), pointer("x")
	repeat("diagonal", x, xEnd, block, func() {
		for j := range block {
			limb := load(at(x, j))
			for half, multiplyAdd := range []func(...Op){VPMADD52LUQ, VPMADD52HUQ} {
				column := load(at(t, 2*j+half))
				VPADDQ(column, column, column)
				multiplyAdd(limb, limb, column)
				VMOVDQU64(column, at(t, 2*j+half))
			}
		}
		advance(t, 2*block)
	})
	end()
}

func reduce(block int) {
	begin(fmt.Sprint("reduce", block), "z, t, n []vector, inverse *vector")
	z, t := pointer("z"), pointer("t")
	n, nEnd := bounds("n")
	lastRow := offset(t, -block)
	ADDQ(nEnd, lastRow)
	SUBQ(n, lastRow)
	r := reducer{
		window:  newWindow(block),
		inverse: load(at(Load(Param("inverse"), GP64()), 0)),
		mask:    broadcast(1<<limbBits - 1),
		zero:    zeroed(),
	}

	Label("row")
	r.open(t)
	r.cancel(n)
	rest := offset(n, block)
	CMPQ(t, lastRow)
	JEQ(LabelRef("last_row"))
	r.sweep("tile", rest, nEnd, r.store)
	r.close(r.store)
	advance(t, block)
	JMP(LabelRef("row"))

	Label("last_row")
	Comment("The columns that leave the window are now final: carry them into z.")
	carry := zeroed()
	emit := func(j int) {
		column := r.sum(j)
		VPADDQ(carry, column, column)
		VPSRLQ(U8(limbBits), column, carry)
		VPANDQ(r.mask, column, column)
		VMOVDQU64(column, at(z, j))
		VMOVDQU64(r.zero, at(r.columns, j))
		if j == block-1 {
			advance(z, block)
		}
	}
	r.sweep("last_tile", rest, nEnd, emit)
	r.close(emit)
	end()
}

func lookup(block int) {
	begin(fmt.Sprint("lookup", block), "z, table []vector, index *vector")
	z, zEnd := bounds("z")
	table, tableEnd := bounds("table")
	stride := clone(zEnd)
	SUBQ(z, stride)
	index := load(at(Load(Param("index"), GP64()), 0))
	minusOne := broadcast(1<<64 - 1)
	repeat("block", z, zEnd, block, func() {
		chosen := make([]reg.VecVirtual, block)
		for j := range chosen {
			chosen[j] = zeroed()
		}
		entry, number, equal, mask := clone(table), zeroed(), K(), ZMM()
		Label("entry")
		Comment("The loads are not masked, so the index cannot affect the cache.")
		VPCMPEQQ(number, index, equal)
		VMOVDQA64_Z(minusOne, equal, mask)
		for j := range chosen {
			VPTERNLOGQ(U8(0xf8), at(entry, j), mask, chosen[j]) // chosen |= mask & entry
		}
		VPSUBQ(minusOne, number, number)
		ADDQ(stride, entry)
		CMPQ(entry, tableEnd)
		JCS(LabelRef("entry"))
		for j := range chosen {
			VMOVDQU64(chosen[j], at(z, j))
		}
		advance(table, block)
	})
	end()
}

func addDigits() {
	begin("addDigits", "t, x []vector, digits []uint64")
	t, digits := pointer("t"), pointer("digits")
	x, xEnd := bounds("x")
	repeat("limb", x, xEnd, 1, func() {
		limb := load(at(x, 0))
		VPADDQ_BCST(Mem{Base: digits}, limb, limb)
		VMOVDQU64(limb, at(t, 0))
		advance(t, 1)
		ADDQ(U8(8), digits)
	})
	end()
}
