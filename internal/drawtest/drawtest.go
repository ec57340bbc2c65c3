// Package drawtest checks samples of a secret, mask or challenge. It is for
// tests only. It cannot show that a draw is unpredictable, only that it is not
// constant, reused or too short.
package drawtest

import (
	"crypto/rand"
	"io"
	"math/big"
	"testing"
)

// Samples is the least that Check takes. With so many, a uniform bit is constant
// with probability 2^−47.
const Samples = 48

// Check fails unless each of the low bits takes both values among the samples,
// and no 64-bit word among those bits occurs twice.
func Check(t testing.TB, name string, bits int, samples []*big.Int) {
	t.Helper()
	if len(samples) < Samples {
		t.Fatalf("%s: only %d samples", name, len(samples))
	}
	for bit := range bits {
		ones := 0
		for _, x := range samples {
			ones += int(x.Bit(bit))
		}
		if ones == 0 || ones == len(samples) {
			t.Errorf("%s is constant or too short: bit %d of %d never changes", name, bit, bits)
			return
		}
	}
	seen := map[uint64]bool{}
	for _, x := range samples {
		for bit := 0; bit+64 <= bits; bit += 64 {
			word := new(big.Int).Rsh(x, uint(bit))
			low := word.And(word, new(big.Int).SetUint64(1<<64-1)).Uint64()
			if seen[low] {
				t.Errorf("%s is reused: its bits from %d on occur twice", name, bit)
				return
			}
			seen[low] = true
		}
	}
}

// CheckBytes is Check for samples of size bytes each.
func CheckBytes(t testing.TB, name string, size int, samples [][]byte) {
	t.Helper()
	numbers := make([]*big.Int, len(samples))
	for i, sample := range samples {
		numbers[i] = new(big.Int).SetBytes(sample)
	}
	Check(t, name, 8*size, numbers)
}

// BytesDrawn returns how much f reads from crypto/rand, for a draw that is hashed
// before a test can see it. Nothing else may run meanwhile.
func BytesDrawn(f func()) int {
	const plenty = 1 << 40
	original := rand.Reader
	defer func() { rand.Reader = original }()
	counter := &io.LimitedReader{R: original, N: plenty}
	rand.Reader = counter
	f()
	return int(plenty - counter.N)
}
