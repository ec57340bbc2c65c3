package mpc

import (
	"bytes"
	"errors"
	"math/big"

	"github.com/biprime/biprime/internal/arith/primes"
	"github.com/biprime/biprime/internal/hashing"
)

// trial is a candidate in the hands of its leader.
type trial struct {
	*candidate
	index int      // in the batch
	gamma *big.Int // once it has survived public division
}

// assignLeaders returns the candidates that each party leads.
func (l *lane) assignLeaders(candidates []*candidate) [][]trial {
	led := make([][]trial, l.Parties)
	for i, c := range candidates {
		leader := l.seed.Leader(l.Parties, l.batch, i)
		c.filtered = &filtered{leader: leader}
		led[leader] = append(led[leader], trial{candidate: c, index: i})
	}
	return led
}

// gamma returns h or 2h, whichever has Jacobi symbol +1, for a hash h of n. A
// leader free to choose γ could pick one that any N passes. It returns nil if h
// shares a factor with n.
func (l *lane) gamma(n *big.Int) *big.Int {
	h := new(big.Int).SetBytes(hashing.Expand(l.Bits/8+16, "biprime/1/filter", l.session[:], n.Bytes()))
	switch primes.JacobiVarTime(h.Mod(h, n), n) {
	case 1:
		return h
	case -1:
		return h.Mod(h.Lsh(h, 1), n)
	}
	return nil
}

func (p *party) divisionBound() int { return primes.DivisionBound(p.Bits, p.Parties) }

// divisible reports for each of moduli whether a prime above the divisors, and
// below the bound, divides it.
func (p *party) divisible(moduli ...*big.Int) []bool {
	return primes.NewDivider(p.divisors[len(p.divisors)-1]+1, p.divisionBound()).HasFactorVarTime(moduli)
}

// dividePublicly gives a γ to each of trials that no small prime divides.
func (l *lane) dividePublicly(trials []trial) {
	for i, divisible := range l.divisible(moduliOf(trials)...) {
		if !divisible {
			trials[i].gamma = l.gamma(trials[i].n)
		}
	}
}

// announceSurvivors broadcasts which of this party's trials have a γ, and those
// γ. It returns every leader's survivors.
func (l *lane) announceSurvivors(led [][]trial) ([][]trial, error) {
	survives := make([]bool, len(led[l.Self]))
	survivors := make([][]trial, l.Parties)
	var gammas []*big.Int
	for i, t := range led[l.Self] {
		if t.gamma != nil {
			survives[i], gammas, survivors[l.Self] = true, append(gammas, t.gamma), append(survivors[l.Self], t)
		}
	}
	announcements, err := l.round(kindGamma, append(encodeFlags(survives), encodeNumbers(gammas, l.Bits/8)...))
	if err != nil {
		return nil, err
	}
	for _, link := range l.links {
		if survivors[link.peer], err = l.decodeSurvivors(announcements[link.peer], led[link.peer]); err != nil {
			return nil, malformed(link.peer, kindGamma, err)
		}
	}
	return survivors, nil
}

var errGamma = errors.New("it is not the one that the hash gives")

func (l *lane) decodeSurvivors(data []byte, led []trial) ([]trial, error) {
	flagBytes := min((len(led)+7)/8, len(data))
	survives, err := decodeFlags(data[:flagBytes], len(led))
	if err != nil {
		return nil, err
	}
	var survivors []trial
	var gammas []*big.Int
	for i, t := range led {
		if !survives[i] {
			continue
		}
		if t.gamma = l.gamma(t.n); t.gamma == nil {
			return nil, errGamma
		}
		survivors, gammas = append(survivors, t), append(gammas, t.gamma)
	}
	if !bytes.Equal(data[flagBytes:], encodeNumbers(gammas, l.Bits/8)) {
		return nil, errGamma
	}
	return survivors, nil
}

func moduliOf(trials []trial) []*big.Int {
	moduli := make([]*big.Int, len(trials))
	for i, t := range trials {
		moduli[i] = t.n
	}
	return moduli
}
