package mpc

import (
	"context"
	"math/big"
	"slices"

	"github.com/biprime/biprime/hashassign"
	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/primes"
	"github.com/biprime/biprime/internal/hashing"
)

// spots are a lane's spot checks. A loser has no secrets to keep, so all open
// their shares of two from each batch: any one, and one that reached the filter.
// Whoever spoils many candidates is caught within a few batches. Secrecy does not
// depend on it.
//
// The shares travel with the filter's seals spotDelay batches later, and cost no round.
type spots struct {
	// due brings the picks of an earlier batch, which may have run on another lane.
	// It is nil if there are none, or once they are in picked.
	due    <-chan []*candidate
	picked []*candidate
	opened [][]byte // every party's shares of them
	// lot picks from this batch. It hashes the filter's seals and nothing else,
	// as each party was bound to its own before it could know the others.
	lot hashassign.Seed
}

// spotDelay lets a batch begin long before the one that it checks has ended.
const spotDelay = Lanes - 1

// shares returns this party's of the picks that are due.
func (s *spots) shares(ctx context.Context) (shares []byte, err error) {
	if s.due != nil {
		select {
		case s.picked = <-s.due:
			s.due = nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	for _, c := range s.picked {
		shares = slices.Concat(shares, c.p.Bytes(), c.q.Bytes())
	}
	return shares, nil
}

func (s *spots) drawLot(seals []seal) {
	fields := make([][]byte, len(seals))
	for i := range seals {
		fields[i] = seals[i][:]
	}
	s.lot = hashing.Sum("biprime/2/spot-check", fields...)
}

func (s *spots) wipe() {
	for _, c := range s.picked {
		c.wipe()
	}
	s.picked = nil
}

// picks carry the picked losers to the lane that will open them. Each has room for
// those of the lane's present batch and its next.
type picks []chan []*candidate

func newPicks(lanes int) picks {
	p := make(picks, lanes)
	for i := range p {
		p[i] = make(chan []*candidate, 2)
	}
	return p
}

func (p picks) dueIn(batch int) chan []*candidate { return p[batch%len(p)] }

func (p picks) wipe() {
	for _, waiting := range p {
		for len(waiting) > 0 {
			(&spots{picked: <-waiting}).wipe()
		}
	}
}

// spotCheck checks the picks that were due, and picks among this batch's losers.
func (l *lane) spotCheck(source source, losers []*candidate) error {
	for i, c := range l.spots.picked {
		size := 8 * len(c.p)
		shares := make([][]*big.Int, l.Parties)
		for party, opened := range l.spots.opened {
			own := opened[2*i*size:]
			shares[party] = []*big.Int{new(big.Int).SetBytes(own[:size]), new(big.Int).SetBytes(own[size : 2*size])}
		}
		if flaw := l.flawOf(c, shares); flaw != "" {
			c.keep(working{step: stepSpotCheck, public: func() [][]*big.Int { return shares }})
			l.spots.picked = slices.Delete(l.spots.picked, i, i+1)
			return &suspicion{c, "a spot check failed: " + flaw}
		}
	}
	l.spots.wipe()

	var all, survivors []int
	for i, c := range losers {
		if all = append(all, i); c.filtered.gamma != nil {
			survivors = append(survivors, i)
		}
	}
	for pick, among := range [][]int{all, survivors} {
		if len(among) > 0 {
			l.spots.picked = append(l.spots.picked, l.recall(source, losers, among[l.spots.lot.Hm(len(among), "spot check", pick)]))
		}
	}
	return nil
}

// flawOf says what is wrong with a loser, given each party's p_i and q_i.
func (l *lane) flawOf(c *candidate, shares [][]*big.Int) string {
	p, q := new(big.Int).Set(l.p0), new(big.Int).Set(l.q0)
	for _, own := range shares {
		if !l.isShare(own[0]) || !l.isShare(own[1]) {
			return "a share is out of range"
		}
		p.Add(p, own[0])
		q.Add(q, own[1])
	}
	survived := c.filtered.gamma != nil
	switch {
	case new(big.Int).Mul(p, q).Cmp(c.n) != 0:
		return "N is not the product of the shares"
	case survived != (!l.divisible(c.n)[0] && l.gamma(c.n) != nil):
		return "the leader's trial division is wrong"
	case survived && !c.filtered.fits(p, q, c.n):
		return "the filter's value is wrong"
	}
	return ""
}

func (p *params) isShare(x *big.Int) bool {
	return x.Sign() == 0 || x.Cmp(p.shareBound) < 0 && x.TrailingZeroBits() >= 3
}

// fits reports whether the filter's quotient is ±γ^E, and its symbols are those
// of honest powers. It works modulo p and q, which is twice as quick as modulo N.
// The masks stay on both sides, since a loser's may be no units.
func (f *filtered) fits(p, q, n *big.Int) bool {
	e := new(big.Int).Add(n, big.NewInt(5))
	exponent := e.Sub(e, p).Sub(e, q).Rsh(e, 3).Bytes()
	x := modexp.Batch([]modexp.Job{{Base: f.gamma, Modulus: p, Exponent: exponent}, {Base: f.gamma, Modulus: q, Exponent: exponent}})
	above, below := mulMod(f.announced.leader, f.masks.others, n), mulMod(f.announced.others, f.masks.leader, n)
	isPower := func(above *big.Int) bool {
		return mulMod(x[0], below, p).Cmp(new(big.Int).Mod(above, p)) == 0 && mulMod(x[1], below, q).Cmp(new(big.Int).Mod(above, q)) == 0
	}
	return (isPower(above) || isPower(new(big.Int).Neg(above))) &&
		primes.JacobiVarTime(f.announced.leader, n) == primes.JacobiVarTime(f.masks.leader, n) &&
		primes.JacobiVarTime(f.announced.others, n) == primes.JacobiVarTime(f.masks.others, n)
}
