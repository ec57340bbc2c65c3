package primes

const (
	// minBound leaves no factor that a verifier would look for.
	minBound = 65537
	// MaxDivisionBound keeps the tables to 1.7 MB, and quick to build.
	MaxDivisionBound = 1 << 22
	// boundDivisor is the constant in DivisionBound's cost model.
	boundDivisor = 12
)

// DivisionBound returns the bound up to which trial division of candidate
// moduli of so many bits costs less than the exponentiations that it saves. It
// is at least 65537. Parties check each other's division, so they must agree on it.
func DivisionBound(bits, parties int) int {
	// Count in Montgomery reductions, of which a multiplication is two.
	//
	// A survivor costs parties+1 exponentiations of bits/2 bits, at about 2.1
	// reductions a bit: S = 1.05·bits·(parties+1).
	//
	// Raising the bound B by one lengthens the product of the primes by log₂ e
	// bits, which costs each survivor 1.44/bits. It also removes 2/(B ln B) of
	// the survivors, since p and q each have the chance 1/(B ln B) of a new factor.
	//
	// The two balance at B = 2·S·bits/(1.44 ln B), which for ln B near 14 is
	// bits²·(parties+1)/10. Building the tables and idle lanes lower that a
	// little. Without lanes both sides are slower alike, and the optimum is flat.
	bound := int64(bits) * int64(bits) * int64(parties+1) / boundDivisor
	return int(min(max(bound, minBound), MaxDivisionBound))
}
