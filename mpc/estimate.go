package mpc

import (
	"math"
	"slices"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/primes"
)

// ExpectedCandidates returns how many candidates a run tries on average, or 0
// for an invalid config. The actual number is geometric.
func ExpectedCandidates(config Config) int {
	if config.validate() != nil {
		return 0
	}
	return newParams(config).expected()
}

// expected returns the mean number of candidates up to the first biprime. By
// the prime number theorem an odd number near P₀ is prime with probability
// 2/ln P₀, and each β ruled out raises that by β/(β−1).
func (p *params) expected() int {
	odds := (float64(p.p0.BitLen()) - 0.5) * math.Ln2 / 2
	for _, beta := range p.divisors {
		odds *= 1 - 1/float64(beta)
	}
	return int(math.Round(odds * odds))
}

// Work is a rough account of what one party does in an average run.
type Work struct {
	Bytes           float64 // sent
	OTs             float64 // taken part in
	Exponentiations float64 // by an exponent of half the modulus's size
	RoundTrips      float64 // that follow one another
}

// ExpectedWork estimates a run's Work, or returns none for an invalid config.
// For Classic it leaves out trial division.
func ExpectedWork(config Config) Work {
	if config.validate() != nil {
		return Work{}
	}
	const (
		extensionBits = 26 // what the OT extension sends for each transfer
		// One-way trips: two OT products of four, a verdict and its seals, commit
		// and open, and four for the filter; then those of setting up and of the proof.
		batchTrips, fixedTrips = 16, 36
	)
	p, n := newParams(config), float64(config.Parties)
	// A bitwise correction has three quarters of the ring, on average.
	ots, bits := config.Bits, config.Bits*(extensionBits+config.Bits*3/4)
	if config.Protocol == Sieve {
		ots, bits = 0, 0
		for _, beta := range slices.Concat(p.divisors, p.further) {
			size := crt.NewModulus(beta).Bits()
			ots, bits = ots+2*size, bits+2*size*(extensionBits+size+1)
		}
	}
	// The winner's batch is finished, and about one more is done in vain.
	candidates, wave := float64(p.expected()+p.batchSize*3/2), float64(p.batchSize*config.searchLanes())
	// By Mertens' theorem, this share of each factor survives public division.
	survives := math.Log(float64(slices.Max(p.divisors))) / math.Log(float64(primes.DivisionBound(config.Bits, config.Parties)))
	return Work{
		Bytes:           candidates * (n - 1) * float64(bits) / 8 / 2,
		OTs:             candidates * (n - 1) * float64(ots),
		Exponentiations: candidates * survives * survives * (1 + 1/n),
		RoundTrips:      (fixedTrips + (1+float64(p.expected())/wave)*(batchTrips+math.Log2(n))) / 2,
	}
}
