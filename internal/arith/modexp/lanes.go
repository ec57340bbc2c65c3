package modexp

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/montgomery"
)

// windowBits is how much of the exponent one multiplication consumes. Every
// window reads the whole table, which at 2048 bits is 40 KiB: a wider window
// would lose in cache misses what it saves in multiplications.
const windowBits = 4

func batchLanes(jobs []Job) []*big.Int {
	results := make([]*big.Int, len(jobs))
	groups := groupByCost(jobs)
	parallel(len(groups), func(g int) {
		members := make([]Job, len(groups[g]))
		for lane, i := range groups[g] {
			members[lane] = jobs[i]
		}
		for lane, result := range expLanes(members) {
			results[groups[g][lane]] = result
		}
	})
	return results
}

// groupByCost returns the jobs' indices in groups that share the lanes. A group
// costs as much as its dearest job, so like goes with like, and the dearest
// groups come first so that the cores finish together.
func groupByCost(jobs []Job) [][]int {
	limbs := func(i int) int { return montgomery.Limbs(jobs[i].Modulus.BitLen()) }
	order := make([]int, len(jobs))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		return cmp.Or(limbs(j)-limbs(i), len(jobs[j].Exponent)-len(jobs[i].Exponent))
	})
	var groups [][]int
	for len(order) > 0 {
		size := 1
		for size < min(len(order), montgomery.Lanes) && limbs(order[size]) == limbs(order[0]) {
			size++
		}
		groups, order = append(groups, order[:size]), order[size:]
	}
	return groups
}

// expLanes runs one job a lane, by fixed windows from the top of the exponents.
func expLanes(jobs []Job) []*big.Int {
	moduli, bases := make([]*big.Int, len(jobs)), make([]*big.Int, len(jobs))
	exponentBits := 0
	for lane, job := range jobs {
		moduli[lane], bases[lane] = job.Modulus, job.Base
		exponentBits = max(exponentBits, 8*len(job.Exponent))
	}
	m := montgomery.NewModuli(moduli)
	powers := powerTable(m, bases)

	var digits [montgomery.Lanes]uint64
	result, factor := m.NewNat(), m.NewNat()
	defer clear(digits[:])
	defer clear(result)
	defer clear(factor)
	lookup := func(z montgomery.Nat, window int) {
		for lane, job := range jobs {
			digits[lane] = digit(job.Exponent, window)
		}
		m.Lookup(z, powers, &digits)
	}

	top := max(exponentBits-1, 0) / windowBits
	lookup(result, top)
	for window := top - 1; window >= 0; window-- {
		for range windowBits {
			m.Square(result, result)
		}
		lookup(factor, window)
		m.Mul(result, result, factor)
	}
	return m.ExportVarTime(result)
}

// powerTable returns base^i for every digit i. It is as public as the bases.
func powerTable(m *montgomery.Moduli, bases []*big.Int) montgomery.Table {
	powers := m.NewTable(1 << windowBits)
	copy(powers.Entry(0), m.ImportVarTime(slices.Repeat([]*big.Int{big.NewInt(1)}, len(bases))))
	copy(powers.Entry(1), m.ImportVarTime(bases))
	for i := 2; i < 1<<windowBits; i += 2 {
		m.Square(powers.Entry(i), powers.Entry(i/2))
		m.Mul(powers.Entry(i+1), powers.Entry(i), powers.Entry(1))
	}
	return powers
}

// digit returns the given window of exponent, counting from the lowest, and
// zero beyond its end. Only the length and the position steer it.
func digit(exponent []byte, window int) uint64 {
	bit := window * windowBits
	var pair uint64
	for k := range 2 {
		if i := len(exponent) - 1 - bit/8 - k; i >= 0 {
			pair |= uint64(exponent[i]) << (8 * k)
		}
	}
	return pair >> (bit % 8) & (1<<windowBits - 1)
}
