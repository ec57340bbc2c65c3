package montgomery

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// guarded returns a zero slice with a sentinel on either side, and fails the
// test in the end if a kernel wrote to one.
func guarded(t *testing.T, length int) []vector {
	sentinel := vector{1, 2, 3, 4, 5, 6, 7, 8}
	all := make([]vector, length+2)
	all[0], all[length+1] = sentinel, sentinel
	t.Cleanup(func() {
		if all[0] != sentinel || all[length+1] != sentinel {
			t.Error("a kernel wrote out of bounds")
		}
	})
	return all[1 : length+1]
}

// awkwardLimbs fills lane 0 with the largest limb, lane 1 with zeros, lanes 2
// and 3 with limbs at the extremes, and the others at random.
func awkwardLimbs(random *rand.Rand, length int) []vector {
	extremes := []uint64{0, 1, limbMask() - 1, limbMask()}
	x := make([]vector, length)
	for i := range x {
		x[i] = vector{limbMask(), 0, extremes[random.IntN(4)], extremes[random.IntN(4)]}
		for lane := 4; lane < Lanes; lane++ {
			x[i][lane] = random.Uint64() & limbMask()
		}
	}
	return x
}

// trace runs every kernel on inputs drawn from seed, and returns the outputs.
func trace(t *testing.T, k kernels, limbs int, seed uint64) map[string][]vector {
	random := rand.New(rand.NewPCG(seed, uint64(limbs)))
	x, y, n := awkwardLimbs(random, limbs), awkwardLimbs(random, limbs), awkwardLimbs(random, limbs)
	var inverse, index vector
	for lane := range Lanes {
		n[0][lane] |= 1
		inverse[lane] = minusInverse(n[0][lane])
		index[lane] = random.Uint64N(17) // One past the end selects nothing.
	}
	digits := make([]uint64, limbs)
	for i := range digits {
		digits[i] = random.Uint64() & limbMask()
	}

	outputs := map[string][]vector{}
	z, product := guarded(t, limbs), guarded(t, 2*limbs)
	for name, fill := range map[string]func(){
		"multiply":  func() { k.multiply(product, x, y) },
		"square":    func() { k.square(product, x) },
		"addDigits": func() { k.addDigits(product, x, digits) },
	} {
		fill()
		outputs[name] = slices.Clone(product)
		k.reduce(z, product, n, &inverse)
		outputs["reduce after "+name] = slices.Clone(z)
		if !slices.Equal(product, make([]vector, 2*limbs)) {
			t.Errorf("reduce after %s left something in the product", name)
		}
	}
	k.lookup(z, awkwardLimbs(random, 16*limbs), &index)
	outputs["lookup"] = z
	return outputs
}

// eachTier runs test with every tier that this processor has.
func eachTier(t *testing.T, test func(*testing.T)) {
	defer func(best tier) { active = best }(active)
	for _, active = range tiers() {
		t.Run(active.name, test)
	}
}

func TestAssemblyMatchesPortable(t *testing.T) { eachTier(t, testAssemblyMatchesPortable) }

func testAssemblyMatchesPortable(t *testing.T) {
	if !Accelerated() {
		t.Skip("no assembly")
	}
	sizes := []int{Limbs(MaxBits)}
	for limbs := limbStep; limbs <= Limbs(4096)+limbStep; limbs += limbStep {
		sizes = append(sizes, limbs)
	}
	for _, limbs := range sizes {
		t.Run(fmt.Sprint(limbs, " limbs"), func(t *testing.T) {
			for seed := range uint64(3) {
				got := trace(t, active.kernelsFor(limbs, Lanes), limbs, seed)
				for name, want := range trace(t, portable, limbs, seed) {
					if !slices.Equal(got[name], want) {
						t.Errorf("seed %d: %s differs", seed, name)
					}
				}
			}
		})
	}
}

// BenchmarkKernel times all eight lanes.
func BenchmarkKernel(b *testing.B) {
	for _, bits := range []int{1024, 1792, 2048, 3072, 4096} {
		random := rand.New(rand.NewPCG(1, 1))
		m := NewModuli(awkwardModuli(random, bits))
		x, table := m.ImportVarTime(awkwardValues(random, m.values)), m.NewTable(16)
		z, index := m.NewNat(), vector{0, 15, 3, 7, 1, 9, 12, 4}
		for _, kernel := range []struct {
			name string
			run  func()
		}{
			{"mul", func() { m.Mul(x, x, x) }},
			{"square", func() { m.Square(x, x) }},
			{"reduce", func() { m.reduce(z) }},
			{"lookup", func() { m.Lookup(z, table, &index) }},
		} {
			b.Run(fmt.Sprintf("%d/%s", bits, kernel.name), func(b *testing.B) {
				for b.Loop() {
					kernel.run()
				}
			})
		}
	}
}
