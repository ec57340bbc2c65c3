package mpc

import (
	"bytes"
	"errors"
	"math/big"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/primes"
	"github.com/biprime/biprime/internal/hashing"
)

// trial is a candidate in the hands of its leader.
type trial struct {
	*candidate
	index int // in the batch
	gamma *big.Int
}

// filter runs one round of the biprimality test on the candidates that survive
// public trial division. It returns the index of the first that passes, or -1.
//
// Leaders are trusted with nothing but time here: the proof checks the winner.
func (l *lane) filter(candidates []*candidate) (int, error) {
	survivors, err := l.announceSurvivors(l.assignLeaders(candidates))
	if err != nil {
		return -1, err
	}
	passed, err := l.testSurvivors(survivors)
	if err != nil {
		return -1, err
	}
	verdicts, err := l.round(kindFilterVerdict, encodeFlags(passed))
	if err != nil {
		return -1, err
	}
	winner := -1
	for leader, trials := range survivors {
		passed, err := decodeFlags(verdicts[leader], len(trials))
		if err != nil {
			return -1, malformed(leader, kindFilterVerdict, err)
		}
		for i, t := range trials {
			if passed[i] && (winner < 0 || t.index < winner) {
				winner = t.index
			}
		}
		l.count(Cost{Items: int64(len(trials))})
	}
	// Parties that were told different verdicts would go on in different lanes,
	// where no later message could show it.
	if err := l.compareTranscripts(); err != nil {
		return -1, err
	}
	return winner, nil
}

// assignLeaders returns the candidates that each party leads.
func (l *lane) assignLeaders(candidates []*candidate) [][]trial {
	led := make([][]trial, l.Parties)
	for i, c := range candidates {
		leader := l.seed.Leader(l.Parties, l.batch, i)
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

// announceSurvivors divides this party's own candidates by small primes, and
// broadcasts which are left and their γ. It returns every leader's survivors.
func (l *lane) announceSurvivors(led [][]trial) ([][]trial, error) {
	mine := led[l.Self]
	divider := primes.NewDivider(l.divisors[len(l.divisors)-1]+1, primes.DivisionBound(l.Bits, l.Parties))
	survives := make([]bool, len(mine))
	survivors := make([][]trial, l.Parties)
	var gammas []*big.Int
	for i, divisible := range divider.HasFactorVarTime(moduliOf(mine)) {
		if t := mine[i]; !divisible {
			if t.gamma = l.gamma(t.n); t.gamma != nil {
				survives[i], gammas = true, append(gammas, t.gamma)
				survivors[l.Self] = append(survivors[l.Self], t)
			}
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

// testSurvivors sends each leader this party's powers of its γ, and returns the
// verdicts on the survivors that this party leads.
func (l *lane) testSurvivors(survivors [][]trial) ([]bool, error) {
	var jobs []modexp.Job
	for leader, trials := range survivors {
		for _, t := range trials {
			jobs = append(jobs, l.power(t.candidate, t.gamma, leader == l.Self))
		}
	}
	all := exponentiate(jobs)
	powers := make([][]*big.Int, l.Parties)
	for leader, trials := range survivors {
		powers[leader], all = all[:len(trials)], all[len(trials):]
	}
	received, err := l.exchangePowers(powers, moduliOf(survivors[l.Self]))
	if err != nil {
		return nil, err
	}

	// x = own/others, and x² = ±γ is own² = ±γ·others², with no inversion.
	passed := make([]bool, len(survivors[l.Self]))
	for i, t := range survivors[l.Self] {
		others := big.NewInt(1)
		for _, link := range l.links {
			others = mulMod(others, received[link.peer][i], t.n)
		}
		passed[i] = isRoot(powers[l.Self][i], mulMod(t.gamma, mulMod(others, others, t.n), t.n), t.n)
	}
	return passed, nil
}

// exchangePowers sends powers[j] to leader j, and returns by sender what this
// party receives for its own moduli.
func (l *lane) exchangePowers(powers [][]*big.Int, moduli []*big.Int) ([][]*big.Int, error) {
	size := l.Bits / 8
	received := make([][]*big.Int, l.Parties)
	send := func(link *link) error {
		if len(powers[link.peer]) == 0 {
			return nil
		}
		return l.send(link, kindPower, encodeNumbers(powers[link.peer], size))
	}
	receive := func(link *link) error {
		if len(moduli) == 0 {
			return nil
		}
		payload, err := l.receive(link, kindPower, size*len(moduli))
		if err != nil {
			return err
		}
		if received[link.peer], err = decodeElements(payload, size, moduli, jacobiOne); err != nil {
			return malformed(link.peer, kindPower, err)
		}
		return nil
	}
	return received, l.eachLink(send, receive)
}

func moduliOf(trials []trial) []*big.Int {
	moduli := make([]*big.Int, len(trials))
	for i, t := range trials {
		moduli[i] = t.n
	}
	return moduli
}
