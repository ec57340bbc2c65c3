package primes

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"
)

var one = big.NewInt(1)

// randomOdd returns an odd number of exactly so many bits.
func randomOdd(random *rand.Rand, bits int) *big.Int {
	bytes := make([]byte, (bits+7)/8)
	for i := range bytes {
		bytes[i] = byte(random.Uint32())
	}
	x := new(big.Int).SetBytes(bytes)
	return x.Rsh(x, uint(8*len(bytes)-bits)).SetBit(x, bits-1, 1).SetBit(x, 0, 1)
}

func checkJacobi(t *testing.T, a, n *big.Int) {
	t.Helper()
	want, before := big.Jacobi(a, n), fmt.Sprintf("(%x/%x)", a, n)
	if got := JacobiVarTime(a, n); got != want {
		t.Fatalf("%s = %d, want %d", before, got, want)
	}
	if after := fmt.Sprintf("(%x/%x)", a, n); after != before {
		t.Fatalf("%s became %s", before, after)
	}
}

func TestJacobiSmall(t *testing.T) {
	for n := int64(1); n < 200; n += 2 {
		for a := -n - 2; a < 2*n+2; a++ {
			checkJacobi(t, big.NewInt(a), big.NewInt(n))
		}
	}
}

func TestJacobiRandom(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 3000 {
		limit := []int{70, 140, 300, 300, 300, 2100}[i%6]
		size := func() int { return 1 + random.IntN(limit) }
		n := randomOdd(random, size())
		a, common := randomOdd(random, n.BitLen()+1), randomOdd(random, size())
		checkJacobi(t, a.Rsh(a, 1), n)
		checkJacobi(t, new(big.Int).Lsh(randomOdd(random, size()), random.UintN(130)), n)
		checkJacobi(t, new(big.Int).Sub(n, randomOdd(random, size())), n) // often an equal prefix
		checkJacobi(t, a.Mul(a, common), n.Mul(n, common))
	}
}

// Euclid's algorithm run backwards makes pairs with any quotients: runs of ones,
// and sizes on either side of what the leading words can give.
func TestJacobiChosenQuotients(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 3000 {
		x, y := big.NewInt(1), new(big.Int)
		for range random.IntN(100) {
			q := big.NewInt(1)
			if random.IntN(8) == 0 {
				q.Lsh(q, []uint{2, 16, 31, 32, 33, 63, 64, 65, 128}[random.IntN(9)])
				q.Add(q, big.NewInt(random.Int64N(5)-2))
			}
			x, y = q.Mul(q, x).Add(q, y), x
		}
		if x.Bit(0) == 0 {
			x, y = y, x
		}
		checkJacobi(t, y, x)
	}
}

func TestJacobiNearPowersOfTwo(t *testing.T) {
	var values []*big.Int
	for _, bits := range []uint{2, 32, 63, 64, 65, 96, 127, 128, 129, 192, 256} {
		for offset := range int64(7) {
			x := new(big.Int).Lsh(one, bits)
			values = append(values, x.Add(x, big.NewInt(offset-3)))
		}
	}
	for _, n := range values {
		if n.Bit(0) == 0 {
			continue
		}
		checkJacobi(t, new(big.Int), n)
		for _, a := range values {
			checkJacobi(t, a, n)
		}
	}
}

func TestBadDenominatorPanics(t *testing.T) {
	for _, n := range []*big.Int{big.NewInt(-3), big.NewInt(0), big.NewInt(6)} {
		for name, misuse := range map[string]func(){
			"Jacobi":  func() { JacobiVarTime(one, n) },
			"Divider": func() { NewDivider(3, 10).HasFactorVarTime([]*big.Int{one, n}) },
		} {
			t.Run(fmt.Sprint(name, n), func(t *testing.T) {
				defer func() {
					if recover() == nil {
						t.Error("no panic")
					}
				}()
				misuse()
			})
		}
	}
}

func FuzzJacobi(f *testing.F) {
	f.Add([]byte("a numerator of several words"), []byte("a numerator of several wordy"))
	f.Fuzz(func(t *testing.T, a, n []byte) {
		odd := new(big.Int).SetBytes(n)
		checkJacobi(t, new(big.Int).SetBytes(a), odd.SetBit(odd, 0, 1))
	})
}

func BenchmarkJacobi(b *testing.B) {
	// Many inputs, so that the branch predictor cannot learn them.
	random := rand.New(rand.NewPCG(3, 3))
	var as, ns [256]*big.Int
	for i := range ns {
		as[i], ns[i] = randomOdd(random, 2047), randomOdd(random, 2048)
	}
	for name, jacobi := range map[string]func(a, n *big.Int) int{"Lehmer": JacobiVarTime, "big": big.Jacobi} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				jacobi(as[i%len(as)], ns[i%len(ns)])
			}
		})
	}
}
