package mpc

import "github.com/biprime/biprime/internal/arith/words"

var errOtherProduct = suspectWinner("the winner is not the product of the shares")

// multiplyAgain computes the winner's p·q afresh, with the checked product.
//
// The search's products are unchecked: a cheater can add errors that depend on
// the bits of this party's shares, and so map many shares to one N. Here its
// errors cannot. The filter has tied p_i + q_i to N, and in a ring 64 bits wider
// than N, at most two pairs of shares with that sum give the same product.
func (l *lane) multiplyAgain(c *candidate) error {
	ringWords := words.For(l.Bits + 64)
	p, q := l.factorShares([]*candidate{c}, ringWords)
	defer wipeAll(p)
	defer wipeAll(q)
	f, byPeer, err := l.distrProduct(checked, p, q, l.Bits/2, ringWords)
	defer wipeAll(byPeer[0])
	if err != nil {
		return err
	}
	product, opened, err := l.openSums(kindSecondProduct, f)
	if err != nil {
		return err
	}
	c.keep(l.wideWorking(opened[0], byPeer[0]))
	if product[0].BigVarTime().Cmp(c.n) != 0 {
		return errOtherProduct
	}
	return nil
}
