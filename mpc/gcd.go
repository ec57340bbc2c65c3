package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/proof"
)

// inverse is d = b + a·Σ R_i, the inverse of some v modulo φ(N).
type inverse struct {
	a, b *big.Int  // public; 0 ≤ a < v and b < 0
	r    words.Nat // this party's secret R_i
}

// inversion inverts the public v modulo the shared φ(N), after Catalano, Gennaro
// and Halevi (2000). The parties reveal only
//
//	F = Σ λ_i · φ + Σ R_i · v,
//
// where the R_i hide φ's size and the λ_i its residue modulo v. If a·F + b·v = 1,
// then (b + a·Σ R_i)·v ≡ 1 (mod φ).
type inversion struct {
	*lane
	c       *candidate
	v       *big.Int
	r       words.Nat
	lambdaS *wideProduct // Σ λ_i · Σ s_i
	// Once F is open: every party's g_i, and the result, which is nil if gcd(F, v) ≠ 1.
	opened []words.Nat
	d      *inverse
}

func (l *lane) newInversion(c *candidate, v *big.Int) *inversion {
	b := l.inversionBounds(c.n, v)
	lambda, r := words.RandomBelow(b.lambda, b.ringWords), words.RandomBelow(b.r, words.For(b.r.BitLen()))
	return &inversion{lane: l, c: c, v: v, r: r,
		lambdaS: &wideProduct{a: lambda, b: c.sum(b.ringWords), aBits: b.lambda.BitLen(), bBits: l.Bits / 2}}
}

func (inv *inversion) wipe() {
	inv.lambdaS.wipe()
	clear(inv.r)
}

// invert is a whole inversion, in rounds of its own.
func (l *lane) invert(c *candidate, v *big.Int) (*inverse, error) {
	inv := l.newInversion(c, v)
	defer inv.wipe()
	if err := l.distrProduct(checked, inv.lambdaS); err != nil {
		return nil, err
	}
	if err := l.openAlone(kindInverse, inv.shareOfF()); err != nil || inv.d == nil {
		return nil, err
	}
	return &inverse{inv.d.a, inv.d.b, slices.Clone(inv.r)}, nil
}

// shareOfF is g_i, once λ·s is shared.
func (inv *inversion) shareOfF() part {
	lambda := inv.lambdaS.a
	g := make(words.Nat, len(lambda))
	g.AddMul(lambda, words.FromBigVarTime(inv.publicPhi(inv.c.n), len(g)))
	g.Sub(inv.lambdaS.share)
	g.AddMul(inv.r, words.FromBigVarTime(inv.v, len(g)))
	return sumsPart([]words.Nat{g}, func(sums []words.Nat, opened [][]words.Nat) error {
		inv.opened = opened[0]
		inv.c.keep(inv.working())
		return inv.solve(sums[0].BigVarTime())
	})
}

func (inv *inversion) solve(f *big.Int) error {
	// An oversized λ lifts the shares of φ above the R_i that hide them, and the
	// inverse would still be right. Each such F leaks, so there is no second try.
	if b, v := inv.inversionBounds(inv.c.n, inv.v), inv.v; f.Cmp(b.f) >= 0 || f.Cmp(v) < 0 {
		return errRangeOfF
	}
	if a := new(big.Int).ModInverse(f, inv.v); a != nil {
		b := new(big.Int).Mul(a, f)
		inv.d = &inverse{a, b.Sub(big.NewInt(1), b).Quo(b, inv.v), inv.r}
	}
	return nil
}

func (inv *inversion) working() working {
	return working{step: stepInverse, inputs: cloneAll(inv.lambdaS.a, inv.r), shares: cloneAll(inv.lambdaS.byPeer...),
		public: inv.eachParty(func(party int) []*big.Int { return []*big.Int{inv.v, inv.opened[party].BigVarTime()} })}
}

var errRangeOfF = suspectWinner("the g_i add up to a number that no shares can produce")

// inversionBounds holds what λ_i, R_i and F are below, and a ring that F fits.
type inversionBounds struct {
	lambda, r, f *big.Int
	ringWords    int
}

func (l *lane) inversionBounds(n, v *big.Int) inversionBounds {
	parties := big.NewInt(int64(l.Parties))
	b := inversionBounds{lambda: new(big.Int).Lsh(v, 128), r: new(big.Int).Mul(parties, n)}
	b.r.Lsh(b.r, 256)
	b.f = new(big.Int).Mul(b.lambda, n)
	b.f.Add(b.f, new(big.Int).Mul(b.r, v)).Mul(b.f, parties)
	b.ringWords = words.For(b.f.BitLen())
	return b
}

// nthRoots is the paper's "second part", and its proof. For v = N,
// F ≡ −λ·(p + q − 1), so inverting N is the test gcd(N, p + q − 1) = 1. The
// inverse then gives the N-th roots y^d = y^b · Π (y^a)^(R_i), which complete the result's roots.
func (inv *inversion) nthRoots(result *Result) (part, error) {
	n, d := inv.c.n, inv.d
	if d == nil {
		// Distinct primes of equal size never fail this.
		return part{}, suspectWinner("a candidate passed the biprimality test, but failed the gcd test")
	}
	ys := make([]*big.Int, proof.NthRounds)
	for i := range ys {
		ys[i] = proof.NthChallenge(n, i)
	}
	inverses := invertAll(ys, n)
	if inverses == nil {
		return part{}, errNoRoots
	}
	// Bytes gives the absolute value of b.
	public := exponentiate(append(modexp.Jobs(ys, d.a.Bytes(), n), modexp.Jobs(inverses, d.b.Bytes(), n)...))
	bases, roots := public[:len(ys)], public[len(ys):]
	return inv.elementsPart(kindNthRoot, exponentiate(modexp.Jobs(bases, d.r.Bytes(), n)), n, units, func(parts [][]*big.Int) error {
		inv.c.keep(inv.working()) // the size proof's has replaced it
		inv.c.keep(working{step: stepNthRoots, public: inv.eachParty(func(party int) []*big.Int { return slices.Concat(bases, parts[party]) })})
		result.NthRoots = multiplyParts(append(parts, roots), n)
		if err := proof.Verify(n, result.SquareRoots, result.NthRoots); err != nil {
			return suspectWinner("the finished proof does not hold: " + err.Error())
		}
		return nil
	}), nil
}
