package primes

import "math/big"

// A productTree is a number with the two halves that it is the product of; see
// Bernstein, "How to find smooth parts of integers" (2004).
type productTree struct {
	product     *big.Int
	left, right *productTree // nil in a leaf
}

// newProductTree multiplies one or more factors, which it keeps as its leaves.
func newProductTree(factors []*big.Int) *productTree {
	if len(factors) == 1 {
		return &productTree{product: factors[0]}
	}
	half := len(factors) / 2
	left, right := newProductTree(factors[:half]), newProductTree(factors[half:])
	return &productTree{new(big.Int).Mul(left.product, right.product), left, right}
}

// appendRemainders appends x modulo each leaf, in order.
func (t *productTree) appendRemainders(remainders []*big.Int, x *big.Int) []*big.Int {
	x = new(big.Int).Rem(x, t.product)
	if t.left == nil {
		return append(remainders, x)
	}
	return t.right.appendRemainders(t.left.appendRemainders(remainders, x), x)
}

// residuesByTree returns the product of the stage's primes modulo each of ns.
// Working modulo the product of all ns first lets Karatsuba's method pay.
func (s stage) residuesByTree(ns []*big.Int) []*big.Int {
	tree := newProductTree(ns)
	residue := big.NewInt(1)
	var factor, product, quotient big.Int
	for _, segment := range s {
		quotient.QuoRem(segment.product, tree.product, &factor)
		quotient.QuoRem(product.Mul(residue, &factor), tree.product, residue)
	}
	return tree.appendRemainders(make([]*big.Int, 0, len(ns)), residue)
}
