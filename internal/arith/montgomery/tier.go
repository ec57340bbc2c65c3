package montgomery

// A tier is a size of limbs, and the kernels that one set of instructions has for it.
type tier struct {
	name     string
	limbBits int
	// kernelsFor may return kernels that serve only so many lanes.
	kernelsFor func(limbs, lanes int) kernels
}

const (
	wideBits   = 52 // what the IFMA instructions multiply, in two halves
	narrowBits = 28 // AVX2 multiplies 32 bits, and 256 products must fit a column
)

var (
	portableTier = tier{"portable", wideBits, func(int, int) kernels { return portable }}
	active       tier
)

// The portable kernels read active, so it cannot be set where it is declared.
func init() { active = tiers()[0] }

// Accelerated reports whether the lanes run in vector registers. Where they do
// not, this package is correct but slow.
func Accelerated() bool { return active.name != portableTier.name }

// Kernel names the instructions in use.
func Kernel() string { return active.name }

func limbMask() uint64 { return 1<<active.limbBits - 1 }
