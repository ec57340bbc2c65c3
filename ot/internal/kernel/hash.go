package kernel

import "crypto/cipher"

// HashBatch divides the length of every slice that a Hash works on.
const HashBatch = 32

// Hash is the tweakable correlation-robust hash TMMO of Guo, Katz, Wang and Yu
// (2020), over the permutation π that AES is under a public key:
//
//	H(x, tweak) = π(π(x) ⊕ tweak) ⊕ π(x)
//
// It comes in two steps, so that one π(x) can serve many tweaks.
type Hash struct {
	block     cipher.Block
	schedules []schedule // of the one key; none in the portable tier
}

// A Tweak is 128 bits: Index, then Domain, both little-endian.
type Tweak struct{ Index, Domain uint64 }

// NewHash returns the hash under a public key. It is safe for concurrent use.
func NewHash(key Block) *Hash {
	return &Hash{block: NewAES(&key), schedules: expandKeys(nil, []Block{key})}
}

// Permute sets dst[i] = π(src[i] ⊕ offset). dst may be src.
func (h *Hash) Permute(dst, src []Block, offset *Block) {
	checkBatch(dst, src)
	h.permute(dst, src, offset)
}

// Finish sets dst[i] = H(x, tweak with i added to its Index), given
// permuted[i] = π(x). The slices must not overlap.
func (h *Hash) Finish(dst, permuted []Block, tweak Tweak) {
	checkBatch(dst, permuted)
	h.finish(dst, permuted, tweak)
}

func checkBatch(dst, src []Block) {
	if len(dst) != len(src) || len(dst) == 0 || len(dst)%HashBatch != 0 {
		panic("kernel: the hash takes whole batches of blocks")
	}
}

func (h *Hash) permutePortable(dst, src []Block, offset *Block) {
	low, high := Halves(offset)
	for i := range dst {
		XOR(&dst[i], &src[i], low, high)
	}
	h.encrypt(dst)
}

func (h *Hash) finishPortable(dst, permuted []Block, tweak Tweak) {
	for i := range dst {
		XOR(&dst[i], &permuted[i], tweak.Index+uint64(i), tweak.Domain)
	}
	h.encrypt(dst)
	for i := range dst {
		low, high := Halves(&permuted[i])
		XOR(&dst[i], &dst[i], low, high)
	}
}

// encrypt is a pass of its own so that the processor can overlap the blocks.
func (h *Hash) encrypt(blocks []Block) {
	for i := range blocks {
		h.block.Encrypt(blocks[i][:], blocks[i][:])
	}
}
