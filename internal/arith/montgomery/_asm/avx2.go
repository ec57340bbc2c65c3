package main

// The AVX2 kernels work on limbs of 28 bits, whose whole product fits a column.
// A register holds four lanes, so each kernel takes the offset of one half of every
// vector. Five factors and a window of five columns fill the registers.

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	narrowBits  = 28
	narrowBlock = 5
)

// narrow is a block of factors times a number, one limb of it a step.
type narrow struct {
	factors, sums [narrowBlock]reg.VecVirtual
	columns       reg.Register // where the window begins
}

func newNarrow() *narrow {
	w := new(narrow)
	for i := range narrowBlock {
		w.factors[i], w.sums[i] = YMM(), YMM()
	}
	return w
}

func beginHalf(name, parameters string) { begin(name+"AVX2", parameters+", half uintptr") }

// halfOf returns the bounds of the chosen half of a slice of vectors.
func halfOf(name string) (start, end reg.Register) {
	start, end = bounds(name)
	ADDQ(Load(Param("half"), GP64()), start)
	return start, end
}

func loadHalf(from Mem) reg.VecVirtual {
	v := YMM()
	VMOVDQU(from, v)
	return v
}

func zeroHalf() reg.VecVirtual {
	v := YMM()
	VPXOR(v, v, v)
	return v
}

func narrowMask() reg.VecVirtual {
	v := zeroHalf()
	VPCMPEQQ(v, v, v)
	VPSRLQ(U8(64-narrowBits), v, v)
	return v
}

func addProduct(x, y Op, sum reg.VecVirtual) {
	product := YMM()
	VPMULUDQ(x, y, product)
	VPADDQ(product, sum, sum)
}

func (w *narrow) loadFactors(p reg.Register) {
	for i, factor := range w.factors {
		VMOVDQU(at(p, i), factor)
	}
}

// open loads all columns of the window but its last, which each step brings in.
func (w *narrow) open(columns reg.Register) {
	w.columns = columns
	for i, sum := range w.sums[:narrowBlock-1] {
		VMOVDQU(at(columns, i), sum)
	}
}

// step adds limb times the factors from column j up, and stores column j.
func (w *narrow) step(j int, limb reg.VecVirtual, factors []reg.VecVirtual) {
	VMOVDQU(at(w.columns, j+narrowBlock-1), w.sums[(j+narrowBlock-1)%narrowBlock])
	for i, factor := range factors {
		addProduct(limb, factor, w.sums[(j+i)%narrowBlock])
	}
	VMOVDQU(w.sums[j], at(w.columns, j))
}

// sweep takes a step for every limb from x on, and then stores the window.
func (w *narrow) sweep(x, xEnd reg.Register) {
	repeat("tile", x, xEnd, narrowBlock, func() {
		for j := range narrowBlock {
			w.step(j, loadHalf(at(x, j)), w.factors[:])
		}
		advance(w.columns, narrowBlock)
	})
	for i, sum := range w.sums[:narrowBlock-1] {
		VMOVDQU(sum, at(w.columns, i))
	}
}

func multiplyNarrow() {
	beginHalf("multiply", "t, x, y []vector")
	t, _ := halfOf("t")
	x, xEnd := halfOf("x")
	y, yEnd := halfOf("y")
	w := newNarrow()
	repeat("row", y, yEnd, narrowBlock, func() {
		w.loadFactors(y)
		w.open(clone(t))
		w.sweep(clone(x), xEnd)
		advance(t, narrowBlock)
	})
	end()
}

func squareNarrow() {
	beginHalf("square", "t, x []vector")
	Comment("Each product of two different limbs, once.")
	t, _ := halfOf("t")
	x, xEnd := halfOf("x")
	w := newNarrow()
	repeat("row", x, xEnd, narrowBlock, func() {
		w.loadFactors(x)
		w.open(clone(t))
		for j, limb := range w.factors {
			w.step(j, limb, w.factors[:j])
		}
		advance(w.columns, narrowBlock)
		w.sweep(offset(x, narrowBlock), xEnd)
		advance(t, 2*narrowBlock)
	})

	Comment("Double them, and add the square of each limb.")
	t, _ = halfOf("t")
	x, _ = halfOf("x")
	repeat("diagonal", x, xEnd, narrowBlock, func() {
		for j := range 2 * narrowBlock {
			column := loadHalf(at(t, j))
			VPADDQ(column, column, column)
			if j%2 == 0 {
				limb := loadHalf(at(x, j/2))
				addProduct(limb, limb, column)
			}
			VMOVDQU(column, at(t, j))
		}
		advance(t, 2*narrowBlock)
	})
	end()
}

func reduceNarrow() {
	beginHalf("reduce", "z, t, n []vector, inverse *vector")
	z, zEnd := halfOf("z")
	t, _ := halfOf("t")
	n, nEnd := halfOf("n")
	inverse := loadHalf(Mem{Base: Load(Param("inverse"), GP64()), Index: Load(Param("half"), GP64()), Scale: 1})
	mask, w, row := narrowMask(), newNarrow(), clone(n)
	repeat("row", row, nEnd, narrowBlock, func() {
		Comment("Find the five digits of q that cancel the lowest columns.")
		for i, sum := range w.sums {
			VMOVDQU(at(t, i), sum)
		}
		carry := YMM()
		for i, q := range w.factors {
			if i > 0 {
				VPADDQ(carry, w.sums[i], w.sums[i])
			}
			VPMULUDQ(inverse, w.sums[i], q)
			VPAND(mask, q, q)
			for j := range narrowBlock - i {
				addProduct(at(n, j), q, w.sums[i+j])
			}
			VPSRLQ(U8(narrowBits), w.sums[i], carry)
		}
		zero := zeroHalf()
		for i := range narrowBlock {
			VMOVDQU(zero, at(t, i))
		}
		advance(t, narrowBlock)
		w.open(clone(t))
		VPADDQ(carry, w.sums[0], w.sums[0])
		for i, q := range w.factors {
			for j := narrowBlock - i; j < narrowBlock; j++ {
				addProduct(at(n, j), q, w.sums[i+j-narrowBlock])
			}
		}
		w.sweep(offset(n, narrowBlock), nEnd)
	})

	Comment("Carry the upper columns into z.")
	carry, zero := zeroHalf(), zeroHalf()
	repeat("carry", z, zEnd, narrowBlock, func() {
		for j := range narrowBlock {
			column := YMM()
			VPADDQ(at(t, j), carry, column)
			VPSRLQ(U8(narrowBits), column, carry)
			VPAND(mask, column, column)
			VMOVDQU(column, at(z, j))
			VMOVDQU(zero, at(t, j))
		}
		advance(t, narrowBlock)
	})
	end()
}

func lookupNarrow() {
	beginHalf("lookup", "z, table []vector, index *vector")
	z, zEnd := halfOf("z")
	table, tableEnd := halfOf("table")
	stride := Load(Param("z").Len(), GP64())
	IMUL3Q(U8(vectorBytes), stride, stride)
	index := loadHalf(Mem{Base: Load(Param("index"), GP64()), Index: Load(Param("half"), GP64()), Scale: 1})
	minusOne := zeroHalf()
	VPCMPEQQ(minusOne, minusOne, minusOne)
	repeat("block", z, zEnd, narrowBlock, func() {
		var chosen [narrowBlock]reg.VecVirtual
		for j := range chosen {
			chosen[j] = zeroHalf()
		}
		entry, number, mask := clone(table), zeroHalf(), YMM()
		Label("entry")
		VPCMPEQQ(number, index, mask)
		for j := range chosen {
			masked := YMM()
			VPAND(at(entry, j), mask, masked)
			VPOR(masked, chosen[j], chosen[j])
		}
		VPSUBQ(minusOne, number, number)
		ADDQ(stride, entry)
		CMPQ(entry, tableEnd)
		JCS(LabelRef("entry"))
		for j := range chosen {
			VMOVDQU(chosen[j], at(z, j))
		}
		advance(table, narrowBlock)
	})
	end()
}
