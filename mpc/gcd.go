package mpc

import (
	"math/big"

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
	parties := big.NewInt(int64(l.Parties))
	lambdaBound := new(big.Int).Lsh(v, 128)
	rBound := new(big.Int).Mul(parties, c.n)
	rBound.Lsh(rBound, 256)
	fBound := new(big.Int).Mul(lambdaBound, c.n)
	fBound.Add(fBound, new(big.Int).Mul(rBound, v)).Mul(fBound, parties)
	ringWords := words.For(fBound.BitLen())

	lambda, r := words.RandomBelow(lambdaBound, ringWords), words.RandomBelow(rBound, words.For(rBound.BitLen()))
	s := c.sum(ringWords)
	defer wipeAll([]words.Nat{lambda, r, s})
	lambdaS, err := l.distrProduct([]words.Nat{lambda}, []words.Nat{s}, max(lambdaBound.BitLen(), l.Bits/2), ringWords)
	defer wipeAll(lambdaS)
	if err != nil {
		return nil, err
	}
	g := make(words.Nat, ringWords)
	g.AddMul(lambda, words.FromBigVarTime(l.publicPhi(c.n), ringWords))
	g.Sub(lambdaS[0])
	g.AddMul(r, words.FromBigVarTime(v, ringWords))
	sums, err := l.openSums(kindInverse, []words.Nat{g})
	if err != nil {
		return nil, err
	}

	f := sums[0].BigVarTime()
	if f.Cmp(fBound) >= 0 || f.Cmp(v) < 0 {
		return nil, blame(Unknown, "the g_i add up to a number that no shares can produce")
	}
	a := new(big.Int).ModInverse(f, v)
	if a == nil {
		return nil, nil
	}
	b := new(big.Int).Mul(a, f)
	b.Sub(big.NewInt(1), b).Quo(b, v)
	return &inverse{a: a, b: b, r: r.Widen(len(r))}, nil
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
		return nil, blame(Unknown, "a candidate passed the biprimality test, but failed the gcd test")
	}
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
	public := exponentiate(append(raise(ys, d.a.Bytes(), c.n), raise(inverses, d.b.Bytes(), c.n)...))
	bases, roots := public[:len(ys)], public[len(ys):]
	parts, err := l.openElements(kindNthRoot, exponentiate(raise(bases, d.r.Bytes(), c.n)), c.n, units)
	if err != nil {
		return nil, err
	}
	for _, part := range parts {
		for i := range roots {
			roots[i] = mulMod(roots[i], part[i], c.n)
		}
	}
	return roots, nil
}

func raise(bases []*big.Int, exponent []byte, n *big.Int) []modexp.Job {
	jobs := make([]modexp.Job, len(bases))
	for i, base := range bases {
		jobs[i] = modexp.Job{Base: base, Modulus: n, Exponent: exponent}
	}
	return jobs
}
