package mpc

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/arith/words"
)

// spoiler changes what a source makes.
type spoiler struct {
	source
	before, after func(*candidate) // multiplication
}

func (s spoiler) multiply(batch []*candidate) error {
	for _, c := range batch {
		s.before(c)
	}
	err := s.source.multiply(batch)
	for _, c := range batch {
		s.after(c)
	}
	return err
}

// searchUntilCaught plays batches on the control lane, and gives accounts.
func searchUntilCaught(l *lane, source source, between func()) error {
	for l.batch = range 400 {
		_, _, err := l.tryBatch(source)
		if s := l.suspicionIn(err); s != nil {
			return l.callToAccount(s)
		} else if err != nil {
			return err
		}
		between()
	}
	return errors.New("nobody was caught")
}

func TestSpotChecksCatchASpoiler(t *testing.T) {
	nothing := func(*candidate) {}
	add := func(x uint64) func(*candidate) { return func(c *candidate) { c.p.Add(words.Nat{x}) } }
	undo := func(c *candidate) { c.p.Sub(words.Nat{8}) }
	for _, protocol := range []Protocol{Sieve, Classic} {
		for what, spoil := range map[string][2]func(*candidate){
			"its share of p·q": {add(8), undo},
			// Its power then fits its share, which no longer fits N.
			"":                        {nothing, add(8)},
			"the range of the shares": {func(c *candidate) { c.p[3] |= 1 << 63 }, nothing},
		} {
			t.Run(fmt.Sprint(protocol, "/", what), func(t *testing.T) {
				perform(t, small(3, protocol), func(s *stage) {
					s.steps(func(l *lane) error {
						if l.Self == cheater {
							return searchUntilCaught(l, spoiler{l.newSource(), spoil[0], spoil[1]}, func() {})
						}
						return searchUntilCaught(l, l.newSource(), func() {})
					})
					named(what)(s)
				})
			})
		}
	}
}

func TestSpotChecksCatchLiesInTheFilter(t *testing.T) {
	for what, corrupt := range map[string]func(*stage, *memoryNetwork){
		"a power in the filter":          lieDirectly(kindPower, halveEach),
		"that it announced as a leader":  lie(kindFilterVerdict, sealed(halveEach)),
		"its trial division as a leader": func(*stage, *memoryNetwork) {},
		"the shares that it opened":      func(*stage, *memoryNetwork) {},
	} {
		t.Run(what, func(t *testing.T) {
			perform(t, small(3, Sieve), func(s *stage) {
				corrupt(s, s.networks[cheater])
				s.steps(func(l *lane) error {
					source, between := l.newSource(), func() {}
					switch {
					case l.Self == cheater && strings.Contains(what, "division"):
						return dropEverySurvivor(l, source)
					case l.Self == cheater && strings.Contains(what, "opened"):
						between = func() {
							for _, c := range l.spots.picked {
								c.q = slices.Clone(c.p)
							}
						}
					}
					return searchUntilCaught(l, source, between)
				})
				named(what)(s)
			})
		})
	}
}

func TestSpotCheckFindsEachFlaw(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		picked := make([]*candidate, 2)
		s.steps(func(l *lane) (err error) {
			// A survivor whose masks are units, as nearly all are.
			for source := l.newSource(); err == nil && picked[l.Self] == nil; l.batch++ {
				if _, _, err = l.tryBatch(source); len(l.spots.picked) == 2 {
					if c := l.spots.picked[1]; big.Jacobi(c.filtered.announced.leader, c.n) != 0 {
						picked[l.Self] = c
					}
				}
			}
			return err
		})
		s.mustSucceed()
		for want, spoil := range map[string]func(c *candidate, shares [][]*big.Int){
			"": func(*candidate, [][]*big.Int) {},
			"a share is out of range": func(_ *candidate, shares [][]*big.Int) {
				shares[0][0].Add(shares[0][0], big.NewInt(4))
				shares[1][0].Sub(shares[1][0], big.NewInt(4))
			},
			"N is not the product of the shares":   func(_ *candidate, shares [][]*big.Int) { shares[0][1].SetInt64(8) },
			"the leader's trial division is wrong": func(c *candidate, _ [][]*big.Int) { c.filtered.gamma = nil },
			// This keeps the quotient, but no candidate could pass.
			"the filter's value is wrong": func(c *candidate, _ [][]*big.Int) {
				a, two := c.filtered.announced, big.NewInt(2)
				c.filtered.announced = quotient{mulMod(a.leader, two, c.n), mulMod(a.others, two, c.n)}
			},
		} {
			c := &candidate{n: picked[0].n, filtered: new(*picked[0].filtered)}
			var shares [][]*big.Int
			for _, own := range picked {
				shares = append(shares, []*big.Int{own.p.BigVarTime(), own.q.BigVarTime()})
			}
			spoil(c, shares)
			if got := s.parties[0].lanes[0].flawOf(c, shares); got != want {
				s.Errorf("got %q, want %q", got, want)
			}
		}
	})
}

func halveEach(numbers []byte) {
	for x := range slices.Chunk(numbers, 64) {
		new(big.Int).Rsh(new(big.Int).SetBytes(x), 1).FillBytes(x)
	}
}

// dropEverySurvivor is a leader who claims that a small prime divides every N.
func dropEverySurvivor(l *lane, source source) error {
	for l.batch = range 400 {
		source.sample()
		batch, err := source.divide()
		if err == nil {
			err = source.multiply(batch)
		}
		var survivors [][]trial
		if err == nil {
			survivors, err = l.announceSurvivors(l.assignLeaders(batch))
		}
		if err == nil {
			_, err = l.gatherPowers(survivors, l.maskedPowers(survivors, knownSeal))
		}
		winner := -1
		if err == nil {
			winner, err = l.firstToPass(survivors, nil, knownSeal)
		}
		if err == nil && winner < 0 {
			err = l.spotCheck(source, batch)
		}
		if s := l.suspicionIn(err); s != nil {
			return l.callToAccount(s)
		} else if err != nil {
			return err
		}
	}
	return errors.New("nobody was caught")
}

// Neither pick may be known before the last seal is open, or depend on anything
// that a party can still vary then.
func TestSpotChecksArePickedByEverySeal(t *testing.T) {
	lots := map[[32]byte]bool{}
	for party := range 4 {
		var s spots
		seals := make([]seal, 3)
		if party < len(seals) {
			seals[party][31] = 1
		}
		s.drawLot(seals)
		lots[s.lot] = true
	}
	if len(lots) != 4 {
		t.Errorf("only %d lots differ", len(lots))
	}
}

func TestSpotChecksPickAnyLoserButNoWinnersBatch(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		places := map[int]bool{}
		s.steps(func(l *lane) error {
			source := l.newSource()
			for l.batch = range 24 {
				batch, winner, err := l.tryBatch(source)
				if err != nil {
					return err
				}
				for pick, c := range l.spots.picked {
					place := slices.IndexFunc(batch, func(other *candidate) bool { return other.n == c.n })
					if winner >= 0 && place >= 0 {
						s.Error("a candidate of the winner's batch is to be opened")
					}
					if l.Self == 0 && pick == 0 { // any one of the 64
						places[place] = true
					}
				}
			}
			return nil
		})
		s.mustSucceed()
		if len(places) < 8 {
			s.Errorf("the picks were only %v", places)
		}
	})
}
