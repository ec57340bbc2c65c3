package mpc

import (
	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/words"
)

// column holds residues modulo one prime β, one for each draw or candidate.
type column struct {
	beta   crt.Modulus
	values []uint16
}

// table holds a batch's residues, by prime.
type table []column

func newTable(moduli []crt.Modulus, rows int) table {
	t := make(table, len(moduli))
	values := make([]uint16, len(moduli)*rows)
	for i, beta := range moduli {
		t[i] = column{beta, values[i*rows : (i+1)*rows : (i+1)*rows]}
	}
	return t
}

// split returns the residues of numbers, one row for each.
func split(basis *crt.Basis, numbers []words.Nat) table {
	t := newTable(basis.Moduli(), len(numbers))
	residues := make([]uint16, len(t))
	defer clear(residues)
	for row, x := range numbers {
		basis.Split(residues, x)
		for i := range t {
			t[i].values[row] = residues[i]
		}
	}
	return t
}

// blank returns a table of zeros in t's shape.
func (t table) blank() table {
	blank, values := make(table, len(t)), make([]uint16, t.size())
	for i, c := range t {
		blank[i], values = column{c.beta, values[:len(c.values):len(c.values)]}, values[len(c.values):]
	}
	return blank
}

// size returns the number of residues.
func (t table) size() int {
	size := 0
	for _, c := range t {
		size += len(c.values)
	}
	return size
}

// row copies the residues of one draw or candidate to dst.
func (t table) row(dst []uint16, row int) {
	for i := range t {
		dst[i] = t[i].values[row]
	}
}

// number joins the residues of one row, whose primes are those of basis.
func (t table) number(basis *crt.Basis, row int) words.Nat {
	residues := make([]uint16, len(t))
	defer clear(residues)
	t.row(residues, row)
	return basis.Combine(residues)
}

// add sets t to t + other, which has the same shape.
func (t table) add(other table) {
	for i, c := range t {
		c.add(other[i].values)
	}
}

// sub sets t to t − other, which has the same shape.
func (t table) sub(other table) {
	for i, c := range t {
		for j, value := range other[i].values[:len(c.values)] {
			c.values[j] = c.beta.Sub(c.values[j], value)
		}
	}
}

func (c column) add(values []uint16) {
	values = values[:len(c.values)]
	for i, value := range values {
		c.values[i] = c.beta.Add(c.values[i], value)
	}
}

func (t table) wipe() {
	for _, c := range t {
		clear(c.values)
	}
}

func wipeTables(tables []table) {
	for _, t := range tables {
		t.wipe()
	}
}
