package mpc

// The audits of the search. Each takes the public values in the order in which
// its step's working lists them.

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/primes"
)

func (a *audit) spotShares(e entry) error {
	if !sameNumbers(e.Public, []*big.Int{a.c.p.BigVarTime(), a.c.q.BigVarTime()}) {
		return contradiction("the shares that it opened")
	}
	return nil
}

func (a *audit) division(e entry) error {
	announced, masks, parents := e.Public[0], e.Public[1], e.Public[2:]
	sum := a.shareOf("their product in trial division", crt.Product(a.divisors), a.p, a.q, e.Shares)
	sum.Add(sum, masks).Add(sum, a.sumOfPeers(e.Received))

	hops := map[int][]uint16{} // by receiver, with 0 modulo 8
	for i, beta := range a.divisors {
		parent, ok := a.partyOf(parents[i])
		residue := func(x *big.Int) uint16 { return uint16(new(big.Int).Mod(x, big.NewInt(int64(beta))).Uint64()) }
		switch {
		case !ok:
			return errAccountForm
		case parent == a.Self && residue(sum) != residue(announced):
			return contradiction("the sum that it announced as a root")
		case hops[parent] == nil:
			hops[parent] = make([]uint16, len(a.divisors)+1)
		}
		hops[parent][i] = residue(sum)
	}
	sent, basis := a.newTransfer("a trial-division hop", e.Received), a.shareBasis()
	for parent, residues := range hops {
		sent[parent] = basis.Combine(residues).BigVarTime()
	}
	return nil
}

func (a *audit) partyOf(x *big.Int) (int, bool) {
	return int(x.Int64()), x.Cmp(big.NewInt(int64(a.Parties))) < 0
}

func (a *audit) product(e entry) error {
	modulus, opened := e.Public[0], e.Public[1]
	if modulus.Sign() == 0 {
		return errAccountForm
	}
	if a.shareOf("their product of p and q", modulus, a.p, a.q, e.Shares).Cmp(opened) != 0 {
		return contradiction("its share of p·q")
	}
	return nil
}

func (a *audit) filterPower(e entry) error {
	leader, ok := a.partyOf(e.Public[0])
	bound, gamma, survived, mask := e.Public[1], e.Public[2], e.Public[3].Sign() != 0, e.Public[4]
	announced, n := quotient{e.Public[5], e.Public[6]}, a.c.n
	if !ok || bound.Cmp(big.NewInt(primes.MaxDivisionBound)) > 0 {
		return errAccountForm
	}
	if leader == a.Self && survived != (gamma.Sign() != 0 && !a.hasFactorBelow(int(bound.Int64()))) {
		return contradiction("its trial division as a leader")
	}
	sent := a.newTransfer("a power in the filter", e.Received)
	if !survived {
		return nil
	}
	sent[leader] = mulMod(unsignedPowers([]modexp.Job{a.power(a.c, gamma, leader == a.Self)})[0], mask, n)
	if leader == a.Self && (sent[leader].Cmp(announced.leader) != 0 || a.productOfPeers(e.Received, n).Cmp(announced.others) != 0) {
		return contradiction("the powers that it announced as a leader")
	}
	return nil
}

// hasFactorBelow divides plainly: a Divider would keep its tables for every bound
// that anyone's evidence names.
func (a *audit) hasFactorBelow(bound int) bool {
	prime, rest := new(big.Int), new(big.Int)
	return slices.ContainsFunc(primes.Between(slices.Max(a.divisors)+1, bound), func(beta int) bool {
		return rest.Rem(a.c.n, prime.SetInt64(int64(beta))).Sign() == 0
	})
}
