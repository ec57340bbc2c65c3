package montgomery

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

var one = big.NewInt(1)

func powerOfTwo(bits int) *big.Int { return new(big.Int).Lsh(one, uint(bits)) }

func randomBits(random *rand.Rand, bits int) *big.Int {
	x := new(big.Int)
	for i := range bits {
		x.SetBit(x, i, random.UintN(2))
	}
	return x
}

// awkwardModuli starts with the largest and the smallest of the size, and a tiny one.
func awkwardModuli(random *rand.Rand, bits int) []*big.Int {
	smallest := new(big.Int).Add(powerOfTwo(bits-1), one)
	moduli := []*big.Int{new(big.Int).Sub(powerOfTwo(bits), one), smallest, big.NewInt(9)}
	for len(moduli) < Lanes {
		moduli = append(moduli, new(big.Int).Or(randomBits(random, bits), smallest))
	}
	return moduli
}

func awkwardValues(random *rand.Rand, moduli []*big.Int) []*big.Int {
	values := []*big.Int{big.NewInt(-1), big.NewInt(-2), big.NewInt(3), big.NewInt(0)}
	for _, n := range moduli[len(values):] {
		values = append(values, randomBits(random, n.BitLen()))
	}
	return values
}

// 258, 518 and 2078 bits leave R no more than the two spare bits that it needs,
// and with narrow limbs so do 138 and 3498, whose columns are the fullest.
var testSizes = []int{64, 138, 258, 259, 518, 519, 768, 2048, 2078, 3498, 4096, MaxBits}

func TestLongChainsMatchBig(t *testing.T) { eachTier(t, testLongChainsMatchBig) }

func testLongChainsMatchBig(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, bits := range testSizes {
		moduli := awkwardModuli(random, bits)
		m, factors := NewModuli(moduli), awkwardValues(random, moduli)
		x, y := m.ImportVarTime(factors), m.ImportVarTime(factors)
		exponent := big.NewInt(1)
		for range 40 {
			m.Square(x, x)
			m.Mul(x, y, x)
			exponent.Lsh(exponent, 1).Add(exponent, one)
		}
		for lane, got := range m.ExportVarTime(x) {
			if want := new(big.Int).Exp(factors[lane], exponent, moduli[lane]); got.Cmp(want) != 0 {
				t.Errorf("%d bits, lane %d: got %x, want %x", bits, lane, got, want)
			}
		}
	}
}

func TestFoldDividesByAPowerOfTwo(t *testing.T) { eachTier(t, testFoldDividesByAPowerOfTwo) }

func testFoldDividesByAPowerOfTwo(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, bits := range testSizes {
		moduli := awkwardModuli(random, bits)[:5]
		m, chunkBits := NewModuli(moduli), Limbs(bits)*active.limbBits
		allOnes := new(big.Int).Sub(powerOfTwo(3*chunkBits), one)
		for _, x := range []*big.Int{new(big.Int), one, moduli[4], allOnes, randomBits(random, 2*chunkBits+70)} {
			z := m.ImportVarTime(slices.Repeat([]*big.Int{one}, 5))
			m.Fold(z, NewDigits(x))
			reductions := (x.BitLen()+chunkBits-1)/chunkBits + 1
			for lane, got := range m.ExportVarTime(z) {
				got.Lsh(got, uint(reductions*chunkBits)).Sub(got, x)
				if got.Mod(got, moduli[lane]).Sign() != 0 {
					t.Errorf("%d bits, lane %d: wrong residue of %x", bits, lane, x)
				}
			}
		}
	}
}

func TestMisusePanics(t *testing.T) {
	three := big.NewInt(3)
	small, large := NewModuli([]*big.Int{three}), NewModuli([]*big.Int{new(big.Int).Add(powerOfTwo(600), one)})
	for name, misuse := range map[string]func(){
		"no moduli":     func() { NewModuli(nil) },
		"nine moduli":   func() { NewModuli(slices.Repeat([]*big.Int{three}, Lanes+1)) },
		"even":          func() { NewModuli([]*big.Int{big.NewInt(4)}) },
		"negative":      func() { NewModuli([]*big.Int{big.NewInt(-3)}) },
		"too long":      func() { NewModuli([]*big.Int{new(big.Int).Add(powerOfTwo(MaxBits), one)}) },
		"short operand": func() { large.Mul(large.NewNat(), large.NewNat(), small.NewNat()) },
		"short result":  func() { large.Square(small.NewNat(), large.NewNat()) },
		"short table":   func() { large.Lookup(large.NewNat(), small.NewTable(16), &vector{}) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			misuse()
		})
	}
}
