package mpc

// Party 0 is honest, and the 15 others collude. As roots they make every N ≡ r
// modulo their primes, and carry the difference into their f_i. If then N = r·Q
// with Q prime, Q − 1 is a multiple of nearly all of M, and Pohlig and Hellman's
// method gets s_0 from the honest party's one power in the filter. One of them
// takes the share that makes the sum r + Q, and all run the ordinary proof.
//
// The test supplies one thing: the luck that N/r is a prime, by a multiple of 8M.

import (
	"errors"
	"math/big"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/words"
)

var (
	smallFactor = big.NewInt(65539)
	// knownSeal is every colluder's, and their guess at the honest party's.
	knownSeal seal
	// errBadLuck comes once in 4,000 runs.
	errBadLuck = errors.New("65539 divides a mask")
)

type coalition struct {
	*stage
	batches  [][]*candidate
	errors   [][]words.Nat // what each party adds to each N
	drawn    sync.WaitGroup
	planted  int      // the lucky candidate
	stolen   *big.Int // s_0
	accepted bool     // by the honest party's filter
}

// withCoalition plays one batch, and then lets both sides go on if N passed.
func withCoalition(t *testing.T, honestBatch func(*lane, func([]*candidate)) (int, error),
	honestProof func(*lane) error, check func(*coalition)) {
	const n = 16
	perform(t, small(n, Sieve), func(s *stage) {
		c := &coalition{stage: s, batches: make([][]*candidate, n), errors: make([][]words.Nat, n)}
		c.drawn.Add(n)
		s.steps(func(l *lane) error {
			for l.batch = 0; crt.Product(rootedAt(l, 0)).BitLen() > 12 || l.seed.Leader(n, l.batch, 0) == 0; {
				l.batch++ // a coalition would wait for such a batch
			}
			if l.Self > 0 {
				return c.collude(l)
			}
			winner, err := honestBatch(l, func(batch []*candidate) { c.batches[0] = batch; c.drawn.Done() })
			if c.accepted = winner >= 0; err != nil || !c.accepted {
				return err
			}
			l.winner = c.batches[0][winner]
			return honestProof(l)
		})
		if errors.Is(errors.Join(s.errs...), errBadLuck) {
			s.Skip(errBadLuck)
		}
		if n := c.batches[0][c.planted].n; n == nil || !congruent(n, new(big.Int), smallFactor) {
			s.Fatalf("nothing was planted: %v", s.errs[:2])
		}
		check(c)
	})
}

func rootedAt(l *lane, root int) []int {
	return slices.DeleteFunc(slices.Clone(l.divisors), func(beta int) bool { return l.seed.Tree(l.Parties, l.batch, beta).Root != root })
}

// steered counts the primes of M modulo which the planted N is r.
func (c *coalition) steered() (count int) {
	for _, beta := range c.parties[0].divisors {
		if congruent(c.batches[0][c.planted].n, smallFactor, big.NewInt(int64(beta))) {
			count++
		}
	}
	return count
}

func (c *coalition) collude(l *lane) error {
	source := newSieve(l)
	batch, err := c.steer(source)
	if err != nil {
		return err
	}
	if c.drawn.Done(); l.Self == 1 {
		c.drawn.Wait()
		c.beLucky(l)
	}
	f, err := source.furtherProducts(batch)
	if err != nil {
		return err
	}
	f.add(split(source.furtherBasis(), c.errors[l.Self]))
	if err := source.openModuli(batch, f); err != nil {
		return err
	}
	drawn := *batch[c.planted]
	claimed := &candidate{n: drawn.n, p: words.Nat{0}, q: words.Nat{0}}
	if passed, err := c.filter(l, slices.Concat([]*candidate{claimed}, batch[1:])); err != nil || !passed {
		return err
	}
	return c.prove(l, &drawn, claimed)
}

// steer is divide, with the lies that are right if the honest seal is knownSeal.
func (c *coalition) steer(s *sieve) ([]*candidate, error) {
	s.sample()
	sums, _, err := s.distrProductSmall(s.p, s.q)
	if err != nil {
		return nil, err
	}
	sums.add(s.masksOf(kindDivisionVerdict, s.Self, knownSeal).residues(sums.blank()))
	byRoot, _, err := s.sumUpTrees(sums)
	if err != nil {
		return nil, err
	}
	masks, lies, mine := sums.blank(), sums.blank(), rootedAt(s.lane, s.Self)
	for sender := range s.Parties {
		masks.add(s.masksOf(kindDivisionVerdict, sender, knownSeal).residues(sums.blank()))
	}
	for i, col := range sums {
		for j, sum := range col.values {
			if mask := masks[i].values[j]; slices.Contains(mine, col.beta.Int()) && sum != mask {
				col.values[j] = col.beta.Add(col.beta.Reduce(smallFactor.Uint64()), mask)
				lies[i].values[j] = col.beta.Sub(col.values[j], sum)
			}
		}
	}
	if _, err := s.unmaskSums(sums, byRoot, knownSeal); err != nil {
		return nil, err
	}
	for i, col := range lies {
		lies[i].values = nil
		for j, lie := range col.values {
			if sums[i].values[j] != 0 {
				lies[i].values = append(lies[i].values, lie)
			}
		}
	}
	c.batches[s.Self] = s.accept(sums)
	row := make([]uint16, len(lies)+1)
	for j := range c.batches[s.Self] {
		lies.row(row, j)
		c.errors[s.Self] = append(c.errors[s.Self], s.shareBasis().Combine(row).Widen(s.shareWords+1))
	}
	return c.batches[s.Self], nil
}

// beLucky makes the first N a product of r and a prime. Of a few such, it prefers
// one for which γ has a large order.
func (c *coalition) beLucky(l *lane) {
	p, q := c.factors(func(p *party) *candidate { return c.batches[p.Self][c.planted] })
	n := p.Mul(p, q)
	for _, added := range c.errors[1:] {
		n.Add(n, added[c.planted].BigVarTime())
	}
	step, luck := crt.Product(append(slices.Clone(l.divisors), 8)), new(big.Int).Neg(n)
	luck.Mul(luck, new(big.Int).ModInverse(step, smallFactor)).Mod(luck, smallFactor).Mul(luck, step)
	step.Mul(step, smallFactor)
	for tries := 8; ; luck.Add(luck, step) {
		lucky := new(big.Int).Add(n, luck)
		if gamma := l.gamma(lucky); gamma != nil && newWeakModulus(lucky) != nil {
			if tries--; tries == 0 || logarithm(l, gamma, gamma, lucky) != nil {
				break
			}
		}
	}
	c.errors[1][c.planted].Add(words.FromBigVarTime(luck, l.shareWords+1))
}

// filter puts only the planted candidate forward. The colluders' powers of it
// are 1, so its leader has the honest party's.
func (c *coalition) filter(l *lane, batch []*candidate) (bool, error) {
	led := l.assignLeaders(batch)
	if mine := led[l.Self]; len(mine) > 0 && mine[0].index == c.planted {
		mine[0].gamma = l.gamma(mine[0].n)
	}
	survivors, err := l.announceSurvivors(led)
	if err != nil {
		return false, err
	}
	quotients, err := l.gatherPowers(survivors, l.maskedPowers(survivors, knownSeal))
	if err != nil {
		return false, err
	}
	if len(quotients) > 0 {
		if err := c.steal(l, survivors, &quotients[0]); err != nil {
			return false, err
		}
	}
	winner, err := l.firstToPass(survivors, quotients, knownSeal)
	return winner >= 0, err
}

func (c *coalition) steal(l *lane, survivors [][]trial, q *quotient) error {
	var streams []masks
	for sender := range l.Parties {
		streams = append(streams, l.masksOf(kindFilterVerdict, sender, knownSeal))
	}
	for _, t := range survivors[0] {
		nextMasks(streams, 0, t.n)
	}
	t := survivors[l.Self][0]
	m := nextMasks(streams, l.Self, t.n)
	if congruent(new(big.Int).Mul(m.leader, m.others), new(big.Int), smallFactor) {
		return errBadLuck
	}
	eighth := logarithm(l, t.gamma, mulMod(q.others, new(big.Int).ModInverse(m.others, t.n), t.n), t.n)
	if eighth == nil {
		return nil
	}
	c.stolen = eighth.Lsh(eighth, 3)
	share := new(big.Int).Div(t.n, smallFactor)
	share.Add(share, smallFactor).Sub(share, l.p0).Sub(share, l.q0).Sub(share, c.stolen)
	l.shareWords = words.For(l.Bits)
	t.p = words.FromBigVarTime(share, l.shareWords)
	q.leader = mulMod(unsignedPowers([]modexp.Job{l.power(t.candidate, t.gamma, true)})[0], m.leader, t.n)
	return nil
}

// logarithm returns the x below 2M with γ^x = ±power modulo n/r, or nil if that
// takes more than 2^16 steps.
func logarithm(l *lane, gamma, power, n *big.Int) *big.Int {
	q, one := new(big.Int).Div(n, smallFactor), big.NewInt(1)
	g, h, order := mulMod(gamma, gamma, q), mulMod(power, power, q), new(big.Int).Sub(q, one)
	moduli, residues := []int{}, []uint16{}
	for _, beta := range l.divisors {
		e, rest := new(big.Int).QuoRem(order, big.NewInt(int64(beta)), new(big.Int))
		base, target := new(big.Int).Exp(g, e, q), new(big.Int).Exp(h, e, q)
		if rest.Sign() != 0 || base.Cmp(one) == 0 {
			continue
		}
		var residue uint16
		for y := one; y.Cmp(target) != 0; residue++ {
			y = mulMod(y, base, q)
		}
		moduli, residues = append(moduli, beta), append(residues, residue)
	}
	m := crt.Product(moduli)
	left := new(big.Int).Div(new(big.Int).Lsh(crt.Product(l.divisors), 1), m)
	if left.BitLen() > 32 {
		return nil
	}
	x, steps := crt.NewBasis(moduli).Combine(residues).BigVarTime(), left.Sqrt(left).Int64()+1
	baby, base, y := map[string]int64{}, new(big.Int).Exp(g, m, q), one
	for i := range steps {
		baby[string(y.Bytes())], y = i, mulMod(y, base, q)
	}
	giant := new(big.Int).ModInverse(y, q)
	y = mulMod(h, new(big.Int).Exp(g, new(big.Int).Neg(x), q), q)
	for j := range steps {
		if i, found := baby[string(y.Bytes())]; found {
			return x.Add(x, m.Mul(m, big.NewInt(j*steps+i)))
		}
		y = mulMod(y, giant, q)
	}
	return nil
}

// rootsAlone is a proof without the second multiplication and the size proof.
func rootsAlone(l *lane, c *candidate) error {
	r := new(Result)
	if err := squareRootsAlone(l, c, r); err != nil {
		return err
	}
	return orBadLuck(nthRootsAlone(l, c, r)) // which verifies both kinds
}

func orBadLuck(err error) error {
	if err != nil && strings.Contains(err.Error(), "failed the gcd test") {
		return errBadLuck
	}
	return err
}

// prove goes through rootsAlone, and then as far through the real proof as it can.
func (c *coalition) prove(l *lane, drawn, claimed *candidate) error {
	if err := rootsAlone(l, claimed); err != nil {
		return err
	}
	return orBadLuck(proveWith(l, drawn, map[step]deviation{stepSquareRoots: func(p *proving, honest func()) {
		p.again.share.Add(c.errors[l.Self][c.planted])
		shares := *drawn
		drawn.p, drawn.q = claimed.p, claimed.q
		honest()
		drawn.p, drawn.q, l.shareWords = shares.p, shares.q, words.For(l.Bits/2)
	}}))
}

// watched shows a batch to the test as soon as it is drawn.
type watched struct {
	source
	see func([]*candidate)
}

func (w watched) divide() ([]*candidate, error) {
	batch, err := w.source.divide()
	w.see(batch)
	return batch, err
}

func TestCoalitionCannotPlantASmallFactor(t *testing.T) {
	withCoalition(t, func(l *lane, see func([]*candidate)) (int, error) {
		_, winner, err := l.tryBatch(watched{l.newSource(), see})
		return winner, err
	}, func(*lane) error { return nil }, func(c *coalition) {
		c.mustSucceed()
		// Chance steers 1.6 of the 43 primes, and over 16 with probability under 2^−40.
		if c.accepted || c.stolen != nil || c.steered() > 16 {
			c.Errorf("accepted: %v; stolen: %v; %d primes steered", c.accepted, c.stolen, c.steered())
		}
	})
}

// With seals that hide nothing, the attack gets through both kinds of roots,
// which are all of a version 1 proof. The size proof alone then stops it.
func TestWithoutSealsOnlyTheSizeProofStopsTheCoalition(t *testing.T) {
	rootsVerify := false
	withCoalition(t, func(l *lane, see func([]*candidate)) (int, error) {
		s := newSieve(l)
		s.sample()
		products, _, err := s.distrProductSmall(s.p, s.q)
		if err != nil {
			return -1, err
		}
		if err := s.revealProducts(&division{products: products}, knownSeal); err != nil {
			return -1, err
		}
		batch := s.accept(products)
		see(batch)
		if err := s.multiply(batch); err != nil {
			return -1, err
		}
		return l.filter(batch, knownSeal)
	}, func(l *lane) error {
		if err := rootsAlone(l, l.winner); err != nil {
			return err
		}
		rootsVerify = true
		return l.prove(l.winner, new(Result))
	}, func(c *coalition) {
		honest := c.parties[0]
		if !rootsVerify || honest.winner != c.batches[0][c.planted] || c.stolen.Cmp(honest.winner.sum(honest.shareWords).BigVarTime()) != 0 {
			c.Fatalf("the attack fails even without seals: %v", c.errs[:2])
		}
		c.honestReports(Unknown, "failed the size proof")
	})
}
