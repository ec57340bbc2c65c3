package mpc

import "github.com/biprime/biprime/internal/arith/words"

var errOtherProduct = suspectWinner("the winner is not the product of the shares")

// secondProduct is the winner's p·q, to be computed afresh with the checked product.
//
// The search's products are unchecked: a cheater can add errors that depend on
// the bits of this party's shares, and so map many shares to one N. Here its
// errors cannot. The filter has tied p_i + q_i to N, and in a ring 64 bits wider
// than N, at most two pairs of shares with that sum give the same product.
func (l *lane) secondProduct(c *candidate) *wideProduct {
	return l.productsOfShares([]*candidate{c}, words.For(l.Bits+64))[0]
}

// multipliedAgain opens the second product, which must be N.
func (l *lane) multipliedAgain(c *candidate, again *wideProduct) part {
	return sumsPart([]words.Nat{again.share}, func(product []words.Nat, opened [][]words.Nat) error {
		c.keep(l.wideWorking(opened[0], again.byPeer))
		if product[0].BigVarTime().Cmp(c.n) != 0 {
			return errOtherProduct
		}
		return nil
	})
}
