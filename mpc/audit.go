package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/proof"
)

// audit does one party's part again, from its account alone. If every account
// passes, and the two ends of every link agree, then the parties have followed the
// protocol, and the check that called for the accounts cannot have failed.
type audit struct {
	*lane // the account's party, with no network
	c     *candidate
	// p and q are its shares, with the offsets if it is party 0.
	p, q *big.Int
	r    *big.Int // the latest inversion's R_i

	// What only the other end of a link can confirm.
	products  []pairProduct
	transfers []transfer
}

// pairProduct is a party's factors, and its share of the cross terms with each peer.
type pairProduct struct {
	what          string
	modulus, a, b *big.Int
	shares        []*big.Int
}

// transfer is what a party sent to each peer and received from it. Zero is nothing.
type transfer struct {
	what           string
	sent, received []*big.Int
}

// contradiction is what no honest party's account has.
type contradiction string

func (c contradiction) Error() string { return "gave an account that contradicts " + string(c) }

// form is how many numbers an entry has, what must come before it, and its audit.
type form struct {
	public, inputs   int
	shares, received bool
	ready            bool
	audit            func(entry) error
}

func (a *audit) formOf(s step) form {
	begun := a.c != nil
	whole := begun && a.isModulus(a.c.n) // fit to exponentiate in
	switch s {
	case stepShares:
		return form{1, 2, false, false, !begun, a.shares}
	case stepSpotCheck:
		return form{2, 0, false, false, begun, a.spotShares}
	case stepDivision:
		return form{2 + len(a.divisors), 0, true, true, begun, a.division}
	case stepProduct:
		return form{2, 0, true, false, begun, a.product}
	case stepFilter:
		return form{7, 0, false, true, whole, a.filterPower}
	case stepSquareRoots:
		return form{proof.SquareRounds, 0, false, false, whole, a.rootPowers}
	case stepSize:
		return form{3 * proof.SizeRounds, 0, false, false, whole, a.sizeProof}
	case stepInverse:
		return form{2, 2, true, false, whole, a.inversion}
	case stepNthRoots:
		return form{2 * proof.NthRounds, 0, false, false, a.r != nil, a.nthRootParts}
	case stepDeal:
		return form{4, a.Parties, false, true, a.r != nil && a.Threshold > 0, a.dealing}
	}
	return form{}
}

// auditOf returns a contradiction, or errAccountForm for what it cannot follow.
func auditOf(acc account) (*audit, error) {
	config := Config{Self: acc.Party, Parties: acc.Parties, Bits: acc.Bits, Protocol: Protocol(acc.Protocol), Threshold: acc.Threshold}
	const mostEntries = int(stepDeal) // bounds the work
	if config.validate() != nil || len(acc.Entries) > mostEntries {
		return nil, errAccountForm
	}
	a := &audit{lane: &lane{party: &party{Config: config, params: newParams(config)}}}
	byPeer := func(numbers []*big.Int, wanted bool) bool {
		return wanted && len(numbers) == a.Parties || !wanted && len(numbers) == 0
	}
	unfit := func(x *big.Int) bool { return x.Sign() < 0 || x.BitLen() > 2*a.Bits+8192 }
	for _, e := range acc.Entries {
		f := a.formOf(e.Step)
		if !f.ready || len(e.Public) != f.public || len(e.Inputs) != f.inputs || !byPeer(e.Shares, f.shares) ||
			!byPeer(e.Received, f.received) || slices.ContainsFunc(slices.Concat(e.Public, e.Inputs, e.Shares, e.Received), unfit) {
			return nil, errAccountForm
		}
		if err := f.audit(e); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// shareOf returns the party's share of Σx · Σy, and leaves its pairs' shares to be confirmed.
func (a *audit) shareOf(what string, modulus, x, y *big.Int, shares []*big.Int) *big.Int {
	a.products = append(a.products, pairProduct{what, modulus, x, y, shares})
	sum := a.sumOfPeers(shares)
	return sum.Add(sum, new(big.Int).Mul(x, y)).Mod(sum, modulus)
}

func (a *audit) sumOfPeers(numbers []*big.Int) *big.Int {
	sum := new(big.Int)
	for peer, x := range numbers {
		if peer != a.Self {
			sum.Add(sum, x)
		}
	}
	return sum
}

func (a *audit) productOfPeers(numbers []*big.Int, n *big.Int) *big.Int {
	product := big.NewInt(1)
	for peer, x := range numbers {
		if peer != a.Self {
			product = mulMod(product, x, n)
		}
	}
	return product
}

// newTransfer leaves received to be confirmed, and returns sent, for the caller to fill.
func (a *audit) newTransfer(what string, received []*big.Int) (sent []*big.Int) {
	sent = slices.Repeat([]*big.Int{new(big.Int)}, a.Parties)
	a.transfers = append(a.transfers, transfer{what, sent, received})
	return sent
}

// differenceFrom says what two audits of the same steps disagree about, if anything.
func (a *audit) differenceFrom(b *audit) string {
	for k, x := range a.products {
		y := b.products[k]
		rest := new(big.Int).Add(x.shares[b.Self], y.shares[a.Self])
		rest.Sub(rest, new(big.Int).Mul(x.a, y.b)).Sub(rest, new(big.Int).Mul(x.b, y.a))
		if rest.Mod(rest, x.modulus).Sign() != 0 {
			return x.what
		}
	}
	for k, x := range a.transfers {
		if y := b.transfers[k]; x.sent[b.Self].Cmp(y.received[a.Self]) != 0 || y.sent[a.Self].Cmp(x.received[b.Self]) != 0 {
			return x.what
		}
	}
	return ""
}

// shares has N in public, and p_i and q_i as inputs.
func (a *audit) shares(e entry) error {
	if !a.isShare(e.Inputs[0]) || !a.isShare(e.Inputs[1]) {
		return contradiction("the range of the shares")
	}
	a.c = &candidate{n: e.Public[0], p: words.FromBigVarTime(e.Inputs[0], a.shareWords), q: words.FromBigVarTime(e.Inputs[1], a.shareWords)}
	p, q := a.factorShares([]*candidate{a.c}, a.shareWords)
	a.p, a.q = p[0].BigVarTime(), q[0].BigVarTime()
	return nil
}
