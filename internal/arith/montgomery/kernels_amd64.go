//go:build !purego

package montgomery

import "golang.org/x/sys/cpu"

//go:generate go generate -C _asm

// tiers returns those that this processor has, the best first.
func tiers() (all []tier) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512IFMA {
		all = append(all, tier{"avx512-ifma", wideBits, ifmaKernels})
	}
	if cpu.X86.HasAVX2 {
		all = append(all, tier{"avx2", narrowBits, avx2Kernels})
	}
	return append(all, portableTier)
}

func ifmaKernels(limbs, _ int) kernels {
	if limbs%10 == 0 {
		return kernels{multiply10, square10, addDigits, reduce10, lookup10}
	}
	return kernels{multiply5, square5, addDigits, reduce5, lookup5}
}

// avx2Kernels take four lanes at a time, and skip the upper four if they are idle.
func avx2Kernels(_, lanes int) kernels {
	halves := []uintptr{0, 8 * Lanes / 2}[:(lanes+3)/4]
	return kernels{
		multiply: func(t, x, y []vector) {
			for _, half := range halves {
				multiplyAVX2(t, x, y, half)
			}
		},
		square: func(t, x []vector) {
			for _, half := range halves {
				squareAVX2(t, x, half)
			}
		},
		addDigits: addDigitsPortable,
		reduce: func(z, t, n []vector, inverse *vector) {
			for _, half := range halves {
				reduceAVX2(z, t, n, inverse, half)
			}
		},
		lookup: func(z, table []vector, index *vector) {
			for _, half := range halves {
				lookupAVX2(z, table, index, half)
			}
		},
	}
}
