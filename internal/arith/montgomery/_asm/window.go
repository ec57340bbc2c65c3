package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A window computes one row of a schoolbook product: a block of limbs, held in
// registers, times a whole number. It slides along the columns of the product
// and keeps the sums of a block of them in registers too, so that a limb of the
// number costs two loads and a store for 2·block multiplications.
type window struct {
	factors []reg.VecVirtual
	sums    []reg.VecVirtual // column j is in sums[j mod block]
	columns reg.Register     // the address of column 0
}

func newWindow(block int) *window {
	w := &window{columns: GP64()}
	for range block {
		w.factors = append(w.factors, ZMM())
		w.sums = append(w.sums, ZMM())
	}
	return w
}

func (w *window) sum(j int) reg.VecVirtual { return w.sums[j%len(w.sums)] }

func (w *window) loadFactors(from reg.Register) {
	for k, factor := range w.factors {
		VMOVDQU64(at(from, k), factor)
	}
}

// open places the window on the columns that start at t.
func (w *window) open(t reg.Register) {
	MOVQ(t, w.columns)
	for j, sum := range w.sums {
		VMOVDQU64(at(w.columns, j), sum)
	}
}

// store is the usual way to retire a column.
func (w *window) store(j int) { VMOVDQU64(w.sum(j), at(w.columns, j)) }

// slide gives the register of column j to the next column beyond the window.
func (w *window) slide(j int) { VMOVDQU64(at(w.columns, j+len(w.sums)), w.sum(j)) }

// close retires all the columns in the window.
func (w *window) close(retire func(j int)) {
	for j := range w.sums {
		retire(j)
	}
}

// step adds limb times factors to the columns from j on, and retires column j.
func (w *window) step(j int, limb reg.VecVirtual, factors []reg.VecVirtual, retire func(j int)) {
	for k, factor := range factors {
		VPMADD52LUQ(factor, limb, w.sum(j+k))
	}
	retire(j)
	w.slide(j)
	for k, factor := range factors {
		VPMADD52HUQ(factor, limb, w.sum(j+k+1))
	}
}

// sweep steps through the limbs from x to xEnd. After a block of steps the
// registers have come full circle, so that is the body of the loop.
func (w *window) sweep(label string, x, xEnd reg.Register, retire func(j int)) {
	block := len(w.sums)
	repeat(label, x, xEnd, block, func() {
		for j := range block {
			w.step(j, load(at(x, j)), w.factors, retire)
		}
		advance(w.columns, block)
	})
}

// A reducer is a window whose factors are the limbs of a Montgomery quotient.
type reducer struct {
	*window
	inverse, mask, zero reg.VecVirtual
}

// cancel finds the factors whose product with n clears the columns in the
// window, and adds their product with the first block of n.
//
// Each factor waits for the one before, so this chain is kept short: clearing a
// column rounds it up to a multiple of 2^52, which gives the carry without the
// factor.
func (r reducer) cancel(n reg.Register) {
	for j, q := range r.factors {
		VPXORQ(q, q, q)
		VPMADD52LUQ(r.inverse, r.sum(j), q)
		carry := ZMM()
		VPADDQ(r.mask, r.sum(j), carry)
		VPSRLQ(U8(limbBits), carry, carry)
		VPMADD52HUQ(at(n, 0), q, carry)
		VMOVDQU64(r.zero, at(r.columns, j))
		r.slide(j)
		for k := 1; k < len(r.factors); k++ {
			limb := load(at(n, k))
			VPMADD52LUQ(limb, q, r.sum(j+k))
			VPMADD52HUQ(limb, q, r.sum(j+k+1))
		}
		VPADDQ(carry, r.sum(j+1), r.sum(j+1))
	}
	advance(r.columns, len(r.sums))
}
