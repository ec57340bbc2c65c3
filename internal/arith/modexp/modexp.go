// Package modexp raises public bases to secret exponents, many at a time.
package modexp

import (
	"math/big"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/biprime/biprime/internal/arith/montgomery"
)

// A Job asks for Base^Exponent mod Modulus.
type Job struct {
	// Base and Modulus are public. Modulus is odd, greater than one, and at
	// most 6144 bits long.
	Base, Modulus *big.Int
	// Exponent is big-endian. Its value is secret and its length is public, so
	// pad it to a length that does not depend on the value. Empty means zero.
	Exponent []byte
}

// Jobs returns a job for each base, with the same exponent and modulus.
func Jobs(bases []*big.Int, exponent []byte, modulus *big.Int) []Job {
	jobs := make([]Job, len(bases))
	for i, base := range bases {
		jobs[i] = Job{Base: base, Modulus: modulus, Exponent: exponent}
	}
	return jobs
}

// Batch returns the result of each job, in order, using every core. Jobs may
// differ in modulus, size and exponent length, and are not modified. Batch
// panics if a modulus is not as Job requires.
//
// Branches and memory addresses do not depend on the exponents' values. The
// results are treated as public.
func Batch(jobs []Job) []*big.Int {
	for _, job := range jobs {
		if n := job.Modulus; n.Sign() < 0 || n.Bit(0) == 0 || n.BitLen() < 2 || n.BitLen() > montgomery.MaxBits {
			panic("modexp: modulus is even, less than three or too long")
		}
	}
	// A lone job costs about as much in a register's lanes as it does alone.
	if montgomery.Accelerated() {
		return batchLanes(jobs)
	}
	return batchScalar(jobs)
}

// Kernel names the code that Batch runs on this CPU: "avx512-ifma", "avx2" or "scalar".
func Kernel() string {
	if montgomery.Accelerated() {
		return montgomery.Kernel()
	}
	return "scalar"
}

// parallel calls work(0) to work(count-1), starting them in that order.
func parallel(count int, work func(int)) {
	var next atomic.Int64
	drain := func() {
		for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
			work(i)
		}
	}
	var helpers sync.WaitGroup
	for range min(count, runtime.GOMAXPROCS(0)) - 1 {
		helpers.Go(drain)
	}
	drain()
	helpers.Wait()
}
