package committee

import "math/big"

// The odds are exact, and are those of one draw. Their argument f is the part
// of all stake that cheats, and they panic unless it is from 0 to 1.

// Unsafe returns the probability that cheaters win enough seats to learn the
// factors: the lesser of MinParties and Threshold, or all if neither is set.
// Merged seats only leave them fewer parties.
func (p Plan) Unsafe(f *big.Rat) *big.Rat {
	enough := p.Seats
	for _, parties := range []int{p.Settings.MinParties, p.Settings.Threshold} {
		if parties > 0 {
			enough = min(enough, parties)
		}
	}
	return atLeast(enough, p.Seats, f)
}

// Blocked returns the probability that cheaters win a seat. One is enough to
// make the ceremony abort, by cheating in it, whatever MinParties is.
func (p Plan) Blocked(f *big.Rat) *big.Rat { return atLeast(1, p.Seats, f) }

// Boycotted returns the probability that cheaters win more seats than this
// committee has parties to spare, which they need to block it by staying away.
func (c *Committee) Boycotted(f *big.Rat) *big.Rat {
	return atLeast(c.Ceremony.Size()-c.Ceremony.MinParties+1, len(c.Seats), f)
}

// atLeast is P[Binomial(n, f) ≥ k]. For f = a/d, that is the sum over i ≥ k of
// C(n, i)·a^i·(d − a)^(n − i), divided by d^n.
func atLeast(k, n int, f *big.Rat) *big.Rat {
	cheating, honest := f.Num(), new(big.Int).Sub(f.Denom(), f.Num())
	if cheating.Sign() < 0 || honest.Sign() < 0 {
		panic("committee: the part that cheats is not from 0 to 1")
	}
	sum := new(big.Int)
	for i := k; i <= n; i++ {
		term := new(big.Int).Binomial(int64(n), int64(i))
		term.Mul(term, power(cheating, i)).Mul(term, power(honest, n-i))
		sum.Add(sum, term)
	}
	return new(big.Rat).SetFrac(sum, power(f.Denom(), n))
}

func power(base *big.Int, exponent int) *big.Int {
	return new(big.Int).Exp(base, big.NewInt(int64(exponent)), nil)
}
