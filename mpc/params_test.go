package mpc

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/biprime/biprime/internal/arith/crt"
)

func TestSieveSizes(t *testing.T) {
	for _, want := range []struct{ bits, primes, largest, candidates int }{
		{1024, 73, 373, 1112}, {2048, 130, 739, 3595}, {3072, 182, 1093, 7216}, {4096, 231, 1459, 11879},
	} {
		p := newParams(Config{Parties: 2, Bits: want.bits, Protocol: Sieve})
		if len(p.divisors) != want.primes || slices.Max(p.divisors) != want.largest ||
			math.Abs(float64(p.expected())/float64(want.candidates)-1) > 0.003 {
			t.Errorf("%d primes up to %d and %d candidates, want %+v", len(p.divisors), slices.Max(p.divisors), p.expected(), want)
		}
	}
}

func TestEveryLayoutGivesModuliOfExactSize(t *testing.T) {
	for bits := 512; bits <= 4096; bits += 256 {
		for _, n := range []int{2, 3, 16, 255, 256} {
			checkLayout(t, Config{Parties: n, Bits: bits, Protocol: Sieve})
			checkLayout(t, Config{Parties: n, Bits: bits, Protocol: Classic})
		}
	}
}

func checkLayout(t *testing.T, config Config) {
	p := newParams(config)
	m := crt.Product(p.divisors)
	shareBound := new(big.Int).Lsh(big.NewInt(1), uint(p.shareBits))
	if config.Protocol == Sieve {
		shareBound.Lsh(m, 3)
		if new(big.Int).Mul(shareBound, crt.Product(p.further)).BitLen() <= config.Bits {
			t.Errorf("%+v: the primes do not fix N", config)
		}
		// A party may be the root of every tree.
		verdicts := headerSize
		for _, beta := range p.divisors {
			verdicts += drawsToFill(p.batchSize, beta)*crt.NewModulus(beta).Bits()/8 + 1
		}
		if verdicts > MaxBroadcast(config.Bits) {
			t.Errorf("%+v: the verdicts can take %d bytes", config, verdicts)
		}
	} else if config.Parties > 2 && m.BitLen() > config.Bits/16 {
		t.Errorf("%+v: the trees leak %d bits", config, m.BitLen())
	}
	for offset, mod8 := range map[*big.Int]big.Word{p.p0: 3, p.q0: 7} {
		largest := new(big.Int).Mul(shareBound, big.NewInt(int64(config.Parties)))
		largest.Add(largest, offset)
		if new(big.Int).Mul(offset, offset).BitLen() != config.Bits || largest.BitLen() != config.Bits/2 || offset.Bits()[0]%8 != mod8 ||
			config.Protocol == Sieve && new(big.Int).Mod(offset, m).Sign() != 0 {
			t.Errorf("%+v: bad offset %x", config, offset)
		}
	}
}
