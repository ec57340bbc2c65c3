//go:build !purego

package montgomery

import "golang.org/x/sys/cpu"

//go:generate go generate -C _asm

// Accelerated reports whether the lanes run in vector registers. Where they do
// not, this package is correct but slow.
func Accelerated() bool { return cpu.X86.HasAVX512F && cpu.X86.HasAVX512IFMA }

func kernelsFor(limbs int) kernels {
	switch {
	case !Accelerated():
		return portable
	case limbs%10 == 0:
		return kernels{multiply10, square10, addDigits, reduce10, lookup10}
	default:
		return kernels{multiply5, square5, addDigits, reduce5, lookup5}
	}
}
