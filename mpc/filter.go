package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/primes"
)

// filter runs one round of the biprimality test on the candidates that survive
// public trial division. It returns the index of the first that passes, or -1.
//
// A leader only multiplies masked powers. To pass a candidate, the others must
// have known this party's power before they could see it.
func (l *lane) filter(candidates []*candidate, own seal) (int, error) {
	led := l.assignLeaders(candidates)
	l.dividePublicly(led[l.Self])
	survivors, err := l.announceSurvivors(led)
	if err != nil {
		return -1, err
	}
	quotients, err := l.gatherPowers(survivors, l.maskedPowers(survivors, own))
	if err != nil {
		return -1, err
	}
	return l.firstToPass(survivors, quotients, own)
}

// quotient is x = γ^E before the division: the leader's power, and the product
// of all others'. The masks of the same parties have the same form.
type quotient struct{ leader, others *big.Int }

// nextMasks takes each party's next mask.
func nextMasks(streams []masks, leader int, n *big.Int) quotient {
	m := quotient{others: big.NewInt(1)}
	for sender, stream := range streams {
		if mask := stream.element(n); sender == leader {
			m.leader = mask
		} else {
			m.others = mulMod(m.others, mask, n)
		}
	}
	return m
}

// passes reports whether x² ≡ ±γ once q is divided by its masks m. It multiplies
// crosswise in place of inverting. Honest powers have the symbol +1, and a
// non-unit could pass for anything.
func (q quotient) passes(m quotient, t trial) bool {
	above, below := mulMod(q.leader, m.others, t.n), mulMod(q.others, m.leader, t.n)
	return isRoot(above, mulMod(t.gamma, mulMod(below, below, t.n), t.n), t.n) &&
		primes.JacobiVarTime(mulMod(q.leader, m.leader, t.n), t.n) == 1 &&
		primes.JacobiVarTime(mulMod(q.others, m.others, t.n), t.n) == 1
}

// maskedPowers returns, by leader, this party's power of each γ times its mask.
func (l *lane) maskedPowers(survivors [][]trial, own seal) [][]*big.Int {
	var jobs []modexp.Job
	for leader, trials := range survivors {
		for _, t := range trials {
			jobs = append(jobs, l.power(t.candidate, t.gamma, leader == l.Self))
		}
	}
	all, masks := unsignedPowers(jobs), l.masksOf(kindFilterVerdict, l.Self, own)
	for i, job := range jobs {
		all[i] = mulMod(all[i], masks.element(job.Modulus), job.Modulus)
	}
	powers := make([][]*big.Int, l.Parties)
	for leader, trials := range survivors {
		powers[leader], all = all[:len(trials)], all[len(trials):]
	}
	return powers
}

// gatherPowers sends powers[j] to leader j. It returns the masked quotients of
// the survivors that this party leads.
func (l *lane) gatherPowers(survivors [][]trial, powers [][]*big.Int) ([]quotient, error) {
	size, moduli := l.Bits/8, moduliOf(survivors[l.Self])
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
		if received[link.peer], err = decodeNumbers(payload, size, moduli); err != nil {
			return malformed(link.peer, kindPower, err)
		}
		return nil
	}
	if err := l.eachLink(send, receive); err != nil {
		return nil, err
	}
	quotients := make([]quotient, len(moduli))
	for i, n := range moduli {
		quotients[i] = quotient{powers[l.Self][i], big.NewInt(1)}
		kept := survivors[l.Self][i].filtered
		kept.received = make([]*big.Int, l.Parties)
		for _, link := range l.links {
			kept.received[link.peer] = received[link.peer][i]
			quotients[i].others = mulMod(quotients[i].others, received[link.peer][i], n)
		}
	}
	return quotients, nil
}

// firstToPass announces this party's quotients, and judges every leader's once
// the seals are open.
func (l *lane) firstToPass(survivors [][]trial, mine []quotient, own seal) (int, error) {
	rider, err := l.spots.shares(l.ctx)
	if err != nil {
		return -1, err
	}
	opened, err := l.announceSealed(kindFilterVerdict, l.encodeQuotients(mine), own, rider)
	if err != nil {
		return -1, err
	}
	l.spots.opened = opened.riders
	l.spots.drawLot(opened.seals)
	winner, place := -1, 0
	for leader, trials := range survivors {
		quotients, err := l.decodeQuotients(opened.announcements[leader], trials)
		if err != nil {
			return -1, malformed(leader, kindFilterVerdict, err)
		}
		for i, t := range trials {
			f := t.filtered
			f.gamma, f.announced, f.masks = t.gamma, quotients[i], nextMasks(opened.masks, leader, t.n)
			f.streams, f.place, place = opened.masks, place, place+1
			if f.announced.passes(f.masks, t) && (winner < 0 || t.index < winner) {
				winner = t.index
			}
		}
		l.count(Cost{Items: int64(len(trials))})
	}
	return winner, nil
}

func (l *lane) encodeQuotients(quotients []quotient) []byte {
	var numbers []*big.Int
	for _, q := range quotients {
		numbers = append(numbers, q.leader, q.others)
	}
	return encodeNumbers(numbers, l.Bits/8)
}

func (l *lane) decodeQuotients(data []byte, trials []trial) ([]quotient, error) {
	var moduli []*big.Int
	for _, t := range trials {
		moduli = append(moduli, t.n, t.n)
	}
	numbers, err := decodeNumbers(data, l.Bits/8, moduli)
	var quotients []quotient
	for pair := range slices.Chunk(numbers, 2) {
		quotients = append(quotients, quotient{pair[0], pair[1]})
	}
	return quotients, err
}
