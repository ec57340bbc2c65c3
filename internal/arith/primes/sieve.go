// Package primes is number theory on public values: small primes, trial
// division of many candidates at once, and the Jacobi symbol. Nothing here runs
// in constant time.
package primes

import "math"

// Between returns the primes p with low <= p < high, in increasing order.
func Between(low, high int) []int {
	var found []int
	if low <= 2 && 2 < high {
		found = append(found, 2)
	}
	first := max(low, 3) | 1
	if first >= high {
		return found
	}
	// The sieve of Eratosthenes; entry i stands for first + 2i.
	composite := make([]bool, (high-first+1)/2)
	for _, p := range Between(3, int(math.Sqrt(float64(high)))+1) {
		cofactor := max(p, (first+p-1)/p) | 1
		for i := (p*cofactor - first) / 2; i < len(composite); i += p {
			composite[i] = true
		}
	}
	for i, crossedOut := range composite {
		if !crossedOut {
			found = append(found, first+2*i)
		}
	}
	return found
}
