package primes

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/montgomery"
)

// residuesInLanes returns the product of the stage's primes modulo each of ns,
// but for a power of two, which does not change its gcd with an odd number.
func (s stage) residuesInLanes(ns []*big.Int) []*big.Int {
	residues := make([]*big.Int, 0, len(ns))
	for group := range slices.Chunk(ns, montgomery.Lanes) {
		m := montgomery.NewModuli(group)
		residue, factor := m.NewNat(), m.NewNat()
		m.Fold(residue, s[0].digits)
		for _, segment := range s[1:] {
			m.Fold(factor, segment.digits)
			m.Mul(residue, residue, factor)
		}
		residues = append(residues, m.ExportVarTime(residue)...)
	}
	return residues
}
