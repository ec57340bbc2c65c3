package mpc

import (
	"math"
	"slices"

	"github.com/biprime/biprime/internal/arith/crt"
)

// sieve builds p and q residue by residue, so that no prime β of M divides
// them: the CRT sampling of Chen, Cohen, Doerner, Kondi, Lee, Rosefield and
// shelat (2020). P₀ and Q₀ are multiples of M, so p ≡ Σ p_i modulo each β.
type sieve struct {
	*lane
	// The batch's fresh draws of p_i and q_i mod β.
	p, q table
	// accepted queues, for each β, the draws that it does not divide. A draw
	// leaves its queue when a candidate takes it.
	accepted [][]draw
	// taken holds, for each β, the draws of the batch's candidates, without
	// their secrets.
	taken [][]draw

	divisions  []*division // the last is this batch's
	multiplied multiplication
}

// draw is this party's p_i and q_i, and the public p·q, modulo one β.
type draw struct {
	p, q, product uint16
	at            uint16 // its row in the batch that drew it
	batch         uint32
}

func newSieve(l *lane) *sieve {
	return &sieve{lane: l, accepted: make([][]draw, len(l.divisors)), taken: make([][]draw, len(l.divisors))}
}

func (s *sieve) primesOfM() []crt.Modulus { return s.shareBasis().Moduli()[:len(s.divisors)] }

// sample draws, for each β, enough residues to fill the batch in one pass.
func (s *sieve) sample() {
	s.p, s.q = nil, nil
	for i, beta := range s.primesOfM() {
		count := drawsToFill(s.batchSize-len(s.accepted[i]), beta.Int())
		values := make([]uint16, 2*count)
		beta.Random(values)
		s.p = append(s.p, column{beta, values[:count]})
		s.q = append(s.q, column{beta, values[count:]})
	}
}

// drawsToFill returns how many draws give the missing number of accepted ones,
// with three standard deviations to spare. A draw is accepted with probability
// (1 − 1/β)². A shortfall only makes the batch smaller, and a surplus is kept.
func drawsToFill(missing, beta int) int {
	missing = max(missing, 0)
	spare := int(math.Sqrt(float64(18 * missing / beta))) // exact on every machine
	draws := int(int64(missing+spare)*int64(beta*beta)/int64((beta-1)*(beta-1))) + 1
	return (draws + 7) &^ 7 // the OT product would pad them to that
}

// divide reveals p·q mod β for each draw. Zero drops the draw. Anything else
// is N mod β, which is about to be public anyway.
func (s *sieve) divide() ([]*candidate, error) {
	defer s.p.wipe()
	defer s.q.wipe()
	products, byPeer, err := s.distrProductSmall(s.p, s.q)
	d := &division{batch: s.batch, shares: byPeer, products: products}
	s.divisions = append(s.divisions, d)
	if err != nil {
		return nil, err
	}
	if err := s.revealProducts(d, newSeal()); err != nil {
		return nil, err
	}
	return s.accept(products), nil
}

// revealProducts replaces d's products by their sums. The hops carry masked shares,
// where the paper's carry the residues themselves.
func (s *sieve) revealProducts(d *division, own seal) error {
	shares := d.products
	masks := s.masksOf(kindDivisionVerdict, s.Self, own).residues(shares.blank())
	defer masks.wipe()
	shares.add(masks)
	byRoot, hops, err := s.sumUpTrees(shares)
	if d.hops = hops; err != nil {
		return err
	}
	d.masks, err = s.unmaskSums(shares, byRoot, own)
	return err
}

// unmaskSums announces the sums whose root this party is, and fills sums with
// every root's, less the masks, which it returns. byRoot holds the same columns.
func (s *sieve) unmaskSums(sums table, byRoot []table, own seal) ([]masks, error) {
	opened, err := s.announceSealed(kindDivisionVerdict, byRoot[s.Self].encode(), own, nil)
	if err != nil {
		return nil, err
	}
	for root, announcement := range opened.announcements {
		if err := byRoot[root].decode(announcement); err != nil {
			return nil, malformed(root, kindDivisionVerdict, err)
		}
	}
	expanded := sums.blank()
	for _, m := range opened.masks {
		sums.sub(m.residues(expanded))
	}
	return opened.masks, nil
}

// accept queues the draws whose product is not zero, and makes candidates of
// as many as every β can supply.
func (s *sieve) accept(products table) []*candidate {
	count := s.batchSize
	for i, c := range products {
		s.reserve(i, len(c.values))
		for j, product := range c.values {
			if product != 0 {
				s.accepted[i] = append(s.accepted[i], draw{s.p[i].values[j], s.q[i].values[j], product, uint16(j), uint32(s.batch)})
			}
		}
		count = min(count, len(s.accepted[i]))
	}
	s.count(Cost{Items: int64(products.size())})
	return s.assemble(count)
}

// reserve makes room in a queue without leaving a copy of its secrets behind.
func (s *sieve) reserve(i, extra int) {
	if old := s.accepted[i]; cap(old)-len(old) < extra {
		s.accepted[i] = append(make([]draw, 0, 2*(len(old)+extra)), old...)
		clear(old)
	}
}

// assemble combines one accepted draw for each β into shares in [0, 8M).
func (s *sieve) assemble(count int) []*candidate {
	// The last residue, modulo 8, stays 0.
	p, q := make([]uint16, len(s.divisors)+1), make([]uint16, len(s.divisors)+1)
	defer clear(p)
	defer clear(q)
	candidates := make([]*candidate, count)
	for j := range candidates {
		for i, queue := range s.accepted {
			p[i], q[i] = queue[j].p, queue[j].q
			queue[j].p, queue[j].q = 0, 0
		}
		candidates[j] = &candidate{p: s.shareBasis().Combine(p), q: s.shareBasis().Combine(q)}
	}
	for i, queue := range s.accepted {
		s.taken[i] = append(s.taken[i][:0], queue[:count]...)
		s.accepted[i] = slices.Delete(queue, 0, count) // zeroes what it frees
	}
	return candidates
}

func (s *sieve) wipe() {
	for _, queue := range s.accepted {
		clear(queue)
	}
	s.accepted = nil
	s.forget()
}
