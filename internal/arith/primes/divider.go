package primes

import (
	"math/big"
	"math/bits"
	"slices"
	"sync"

	"github.com/biprime/biprime/internal/arith/montgomery"
)

// A stage ends in a gcd, which costs as much as dividing by all primes up to
// about 2^18, so there are few: the first ends at firstStageEnd and removes two
// thirds of the sieved candidates, and each further one reaches stageGrowth
// times as far.
const (
	firstStageEnd = 1 << 16
	stageGrowth   = 16
)

// segmentWords is the length of the pieces in which a stage's product is kept.
// Multiplying them out would slow the start of a process and save little.
const segmentWords = 2048

// A Divider tests numbers for prime factors in a fixed range. It is safe for
// concurrent use.
type Divider struct {
	stages []stage
}

// A stage is the product of a run of primes, in segments.
type stage []segment

type segment struct {
	product *big.Int
	digits  montgomery.Digits // the product again, for the lanes
}

// dividers maps a range, as [2]int, to a func() *Divider that builds it once.
var dividers sync.Map

// NewDivider returns a Divider for the odd primes in [low, high). Its tables
// are built on the first call for a range and kept for the life of the process.
func NewDivider(low, high int) *Divider {
	build, _ := dividers.LoadOrStore([2]int{low, high}, sync.OnceValue(func() *Divider {
		return buildDivider(max(low, 3), high)
	}))
	return build.(func() *Divider)()
}

func buildDivider(low, high int) *Divider {
	d := new(Divider)
	for end := firstStageEnd; low < high; end *= stageGrowth {
		if end >= high/2 { // What would be left is not worth another gcd.
			end = high
		}
		if primes := Between(low, end); len(primes) > 0 {
			d.stages = append(d.stages, newStage(primes))
		}
		low = max(low, end)
	}
	return d
}

func newStage(primes []int) stage {
	var s stage
	for words := range slices.Chunk(packIntoWords(primes), segmentWords) {
		product := multiplyWords(words)
		s = append(s, segment{product, montgomery.NewDigits(product)})
	}
	return s
}

// packIntoWords returns fewer numbers with the same product.
func packIntoWords(primes []int) []big.Word {
	var words []big.Word
	word := uint(1)
	for _, p := range primes {
		overflow, product := bits.Mul(word, uint(p))
		if overflow != 0 {
			words, product = append(words, big.Word(word)), uint(p)
		}
		word = product
	}
	return append(words, big.Word(word))
}

// multiplyWords returns the product of one or more words.
func multiplyWords(words []big.Word) *big.Int {
	if len(words) == 1 {
		return new(big.Int).SetBits([]big.Word{words[0]})
	}
	half := len(words) / 2
	return new(big.Int).Mul(multiplyWords(words[:half]), multiplyWords(words[half:]))
}

// HasFactorVarTime reports for each of ns whether a prime of the range divides
// it; a prime divides itself. It panics unless all ns are odd and positive. It
// uses one core, and is cheapest per number when given a few dozen at once.
func (d *Divider) HasFactorVarTime(ns []*big.Int) []bool {
	tooLong := func(n *big.Int) bool { return n.BitLen() > montgomery.MaxBits }
	if montgomery.Accelerated() && !slices.ContainsFunc(ns, tooLong) {
		return d.hasFactor(ns, stage.residuesInLanes)
	}
	return d.hasFactor(ns, stage.residuesByTree)
}

// hasFactor needs from residues, for each n, a number that has the same gcd
// with n as the stage's product has.
func (d *Divider) hasFactor(ns []*big.Int, residues func(stage, []*big.Int) []*big.Int) []bool {
	open := make([]int, len(ns)) // where no factor is known yet
	for i, n := range ns {
		if n.Sign() <= 0 || n.Bit(0) == 0 {
			panic("primes: trial division needs odd, positive numbers")
		}
		open[i] = i
	}
	found := make([]bool, len(ns))
	for _, s := range d.stages {
		if len(open) == 0 {
			break
		}
		candidates := make([]*big.Int, len(open))
		for k, i := range open {
			candidates[k] = ns[i]
		}
		for k, residue := range residues(s, candidates) {
			found[open[k]] = JacobiVarTime(residue, candidates[k]) == 0
		}
		open = slices.DeleteFunc(open, func(i int) bool { return found[i] })
	}
	return found
}
