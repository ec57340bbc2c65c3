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

// invert inverts the public v modulo the shared φ(N), after Catalano, Gennaro
// and Halevi (2000). The parties reveal only
//
//	F = Σ λ_i · φ + Σ R_i · v,
//
// where the R_i hide φ's size and the λ_i its residue modulo v. If a·F + b·v = 1,
// then (b + a·Σ R_i)·v ≡ 1 (mod φ). It returns nil if gcd(F, v) ≠ 1.
func (l *lane) invert(c *candidate, v *big.Int) (*inverse, error) {
	b := l.inversionBounds(c.n, v)
	lambda, r := words.RandomBelow(b.lambda, b.ringWords), words.RandomBelow(b.r, words.For(b.r.BitLen()))
	defer wipeAll([]words.Nat{lambda, r})
	g, byPeer, err := l.shareOfF(c, v, lambda, r)
	var opened [][]words.Nat
	c.keep(working{step: stepInverse, inputs: []words.Nat{slices.Clone(lambda), slices.Clone(r)}, shares: byPeer,
		public: l.eachParty(func(party int) []*big.Int { return []*big.Int{v, opened[0][party].BigVarTime()} })})
	if err != nil {
		return nil, err
	}
	sums, opened, err := l.openSums(kindInverse, []words.Nat{g})
	if err != nil {
		return nil, err
	}
	// An oversized λ lifts the shares of φ above the R_i that hide them, and the
	// inverse would still be right. Each such F leaks, so there is no second try.
	f := sums[0].BigVarTime()
	if f.Cmp(b.f) >= 0 || f.Cmp(v) < 0 {
		return nil, errRangeOfF
	}
	d := &inverse{a: new(big.Int).ModInverse(f, v)}
	if d.a == nil {
		return nil, nil
	}
	d.b = new(big.Int).Mul(d.a, f)
	d.b.Sub(big.NewInt(1), d.b).Quo(d.b, v)
	d.r = r.Widen(len(r))
	return d, nil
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

// shareOfF returns g_i, in as many words as lambda has, and its shares of λ·s by peer.
func (l *lane) shareOfF(c *candidate, v *big.Int, lambda, r words.Nat) (g words.Nat, byPeer []words.Nat, err error) {
	ringWords := len(lambda)
	s := c.sum(ringWords)
	defer clear(s)
	lambdaBits := l.inversionBounds(c.n, v).lambda.BitLen()
	lambdaS, cross, err := l.distrProduct(checked, []words.Nat{lambda}, []words.Nat{s}, lambdaBits, ringWords)
	defer wipeAll(lambdaS)
	if err != nil {
		return nil, cross[0], err
	}
	g = make(words.Nat, ringWords)
	g.AddMul(lambda, words.FromBigVarTime(l.publicPhi(c.n), ringWords))
	g.Sub(lambdaS[0])
	g.AddMul(r, words.FromBigVarTime(v, ringWords))
	return g, cross[0], nil
}

// nthRoots is the paper's "second part", and its proof. For v = N,
// F ≡ −λ·(p + q − 1), so inverting N is the test gcd(N, p + q − 1) = 1. The
// inverse then gives the N-th roots y^d = y^b · Π (y^a)^(R_i).
func (l *lane) nthRoots(c *candidate) ([]*big.Int, error) {
	d, err := l.invert(c, c.n)
	if err != nil {
		return nil, err
	}
	if d == nil {
		// Distinct primes of equal size never fail this.
		return nil, suspectWinner("a candidate passed the biprimality test, but failed the gcd test")
	}
	return l.rootsFrom(c, d)
}

func (l *lane) rootsFrom(c *candidate, d *inverse) ([]*big.Int, error) {
	defer clear(d.r)
	ys := make([]*big.Int, proof.NthRounds)
	for i := range ys {
		ys[i] = proof.NthChallenge(c.n, i)
	}
	inverses := invertAll(ys, c.n)
	if inverses == nil {
		return nil, errNoRoots
	}
	// Bytes gives the absolute value of b.
	public := exponentiate(append(modexp.Jobs(ys, d.a.Bytes(), c.n), modexp.Jobs(inverses, d.b.Bytes(), c.n)...))
	bases, roots := public[:len(ys)], public[len(ys):]
	parts, err := l.openElements(kindNthRoot, exponentiate(modexp.Jobs(bases, d.r.Bytes(), c.n)), c.n, units)
	if err != nil {
		return nil, err
	}
	c.keep(working{step: stepNthRoots, public: l.eachParty(func(party int) []*big.Int { return slices.Concat(bases, parts[party]) })})
	return multiplyParts(append(parts, roots), c.n), nil
}
