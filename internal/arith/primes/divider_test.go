package primes

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
)

func checkDivider(t *testing.T, d *Divider, ns []*big.Int, want []bool) {
	t.Helper()
	for path, got := range map[string][]bool{
		"lanes":            d.hasFactor(ns, stage.residuesInLanes),
		"tree":             d.hasFactor(ns, stage.residuesByTree),
		"HasFactorVarTime": d.HasFactorVarTime(ns),
	} {
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
}

// mersenne returns 2^exponent − 1.
func mersenne(exponent uint) *big.Int {
	x := new(big.Int).Lsh(one, exponent)
	return x.Sub(x, one)
}

func TestDividerMatchesPlainDivision(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	ns := []*big.Int{one, big.NewInt(3), big.NewInt(743), big.NewInt(743 * 743), big.NewInt(2999)}
	for range 60 {
		ns = append(ns, randomOdd(random, 2+random.IntN(2100)))
	}
	for _, r := range [][2]int{{0, 0}, {9, 3}, {0, 4}, {24, 29}, {3, 100}, {740, 2999}, {743, 3000}} {
		want := make([]bool, len(ns))
		for i, n := range ns {
			want[i] = slices.ContainsFunc(Between(r[0], r[1]), func(p int) bool {
				return new(big.Int).Mod(n, big.NewInt(int64(p))).Sign() == 0
			})
		}
		checkDivider(t, NewDivider(r[0], r[1]), ns, want)
		checkDivider(t, NewDivider(r[0], r[1]), nil, nil)
	}
}

func TestDividerAtTheEdgesOfStages(t *testing.T) {
	const low, high = 743, 2*firstStageEnd*stageGrowth + 1000
	var ns []*big.Int
	var want []bool
	for _, edge := range []int{low, firstStageEnd, firstStageEnd * stageGrowth, high} {
		below, above := Between(edge-200, edge), Between(edge, edge+200)
		for _, p := range []int{below[len(below)-1], above[0]} {
			ns = append(ns, new(big.Int).Mul(big.NewInt(int64(p)), mersenne(127)))
			want = append(want, low <= p && p < high)
		}
	}
	checkDivider(t, NewDivider(low, high), ns, want)
}

func TestStagesHoldEachPrimeOnce(t *testing.T) {
	const high = 300_000
	got := big.NewInt(1)
	for _, s := range NewDivider(0, high).stages {
		for _, segment := range s {
			got.Mul(got, segment.product)
		}
	}
	var factors []*big.Int
	for _, p := range Between(3, high) {
		factors = append(factors, big.NewInt(int64(p)))
	}
	if got.Cmp(newProductTree(factors).product) != 0 {
		t.Error("the segments do not multiply to the product of the primes")
	}
}

func TestDividerTakesNumbersTooLongForTheLanes(t *testing.T) {
	prime := mersenne(19937)
	got := NewDivider(3, 100).HasFactorVarTime([]*big.Int{prime, new(big.Int).Mul(prime, big.NewInt(97))})
	if !slices.Equal(got, []bool{false, true}) {
		t.Errorf("got %v", got)
	}
}

func TestDividerIsSharedBetweenGoroutines(t *testing.T) {
	ns := []*big.Int{mersenne(521), new(big.Int).Mul(mersenne(607), big.NewInt(4999))}
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			d := NewDivider(5, 5000)
			checkDivider(t, d, ns, []bool{false, true})
			if NewDivider(5, 5000) != d {
				t.Error("the tables were built twice")
			}
		})
	}
	wg.Wait()
}

func TestDivisionBoundGrowsWithinItsLimits(t *testing.T) {
	bounds := []int{DivisionBound(64, 2), DivisionBound(1024, 2), DivisionBound(2048, 2), DivisionBound(2048, 4), DivisionBound(4096, 256)}
	if !slices.IsSorted(bounds) || bounds[0] != 65537 || bounds[2] == bounds[3] || bounds[4] != MaxDivisionBound {
		t.Errorf("got %v", bounds)
	}
}

// sievedCandidates returns 2048-bit products of two numbers with no factor under low.
func sievedCandidates(count, low int) []*big.Int {
	random := rand.New(rand.NewPCG(5, 5))
	var ns []*big.Int
	for n := one; len(ns) < count; {
		factor := randomOdd(random, 1024)
		if NewDivider(3, low).HasFactorVarTime([]*big.Int{factor})[0] {
			continue
		}
		if n = new(big.Int).Mul(n, factor); n.BitLen() > 1024 {
			ns, n = append(ns, n), one
		}
	}
	return ns
}

// BenchmarkDivider reports what a bound costs a candidate and the share of
// candidates that it leaves, which is what DivisionBound weighs.
func BenchmarkDivider(b *testing.B) {
	const low = 740
	ns := sievedCandidates(512, low)
	for _, high := range []int{minBound, 1 << 18, 1 << 20, MaxDivisionBound} {
		for _, batch := range []int{16, 128} {
			b.Run(fmt.Sprintf("bound=%d/batch=%d", high, batch), func(b *testing.B) {
				d, survivors := NewDivider(low, high), 0
				for b.Loop() {
					for group := range slices.Chunk(ns, batch) {
						survivors += len(slices.DeleteFunc(d.HasFactorVarTime(group), func(found bool) bool { return found }))
					}
				}
				b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*len(ns)), "µs/candidate")
				b.ReportMetric(float64(survivors)/float64(b.N*len(ns)), "survivors/candidate")
			})
		}
	}
}

// BenchmarkResidues compares the ways to reduce the primes up to 2^20 modulo 32 candidates.
func BenchmarkResidues(b *testing.B) {
	s, ns := newStage(Between(3, 1<<20)), sievedCandidates(32, 740)
	for name, residues := range map[string]func(stage, []*big.Int) []*big.Int{
		"lanes": stage.residuesInLanes,
		"tree":  stage.residuesByTree,
		"big": func(s stage, ns []*big.Int) (residues []*big.Int) {
			for i := range ns {
				residues = append(residues, s.residuesByTree(ns[i:i+1])...)
			}
			return residues
		},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				residues(s, ns)
			}
		})
	}
}

func BenchmarkBuildDivider(b *testing.B) {
	for _, high := range []int{minBound, 1 << 20, MaxDivisionBound} {
		b.Run(fmt.Sprint("bound=", high), func(b *testing.B) {
			for b.Loop() {
				buildDivider(3, high)
			}
		})
	}
}
