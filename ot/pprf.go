package ot

// SoftSpokenOT cuts Δ into digits of k bits. For each digit the receiver grows
// a GGM tree of 2^k seeds, and k base OTs give the sender every seed but the
// one that its digit names: a punctured PRF.
//
// Level j of a tree decides bit j of a leaf's index. The sender stores leaf x
// at x ⊕ digit, so the gap is always at 0 and no address depends on Δ.

import (
	"crypto/subtle"
	"io"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/ot/internal/kernel"
)

// fieldBits is SoftSpokenOT's k, from 4 to 8. An OT costs ⌈128/k⌉ bits on the
// wire and about 2^k/k AES blocks at each end. Changing it changes the wire format.
const fieldBits = 5

const (
	trees       = (baseOTs + fieldBits - 1) / fieldBits
	levelBytes  = 2 * len(block{})
	proofBytes  = 2 * hashing.Size
	forestBytes = baseOTs*levelBytes + trees*proofBytes
)

// A forest has the leaves of every tree.
type forest [trees]*kernel.Leaves

func (f *forest) wipe() {
	for _, leaves := range f {
		if leaves != nil {
			leaves.Wipe()
		}
	}
}

// columnsOf returns the base OTs, bits of Δ and matrix columns that belong to a
// tree. The last tree is smaller if k does not divide 128.
func columnsOf(index int) (first, limit int) {
	return index * fieldBits, min((index+1)*fieldBits, baseOTs)
}

// digitOf returns the bits of Δ that belong to a tree.
func digitOf(delta *block, index int) (digit uint8) {
	first, limit := columnsOf(index)
	for i := first; i < limit; i++ {
		digit |= bitOf(delta, i) << (i - first)
	}
	return digit
}

func sendForest(w io.Writer, base *baseOffered) (*forest, error) {
	f := new(forest)
	message := make([]byte, 0, forestBytes)
	for index := range f {
		first, limit := columnsOf(index)
		t := newTree(base.transcript, index)
		message = t.grow(message, base.keys[first:limit])
		message = t.prove(message)
		f[index] = t.harvest()
	}
	if err := send(w, "the punctured PRFs", message); err != nil {
		f.wipe()
		return nil, err
	}
	return f, nil
}

func receiveForest(r io.Reader, base *baseChosen, delta *block) (*forest, error) {
	message := make([]byte, forestBytes)
	if err := receive(r, "the punctured PRFs", message); err != nil {
		return nil, err
	}
	f := new(forest)
	consistent := 1 // one verdict for all, so that a failure does not tell which tree
	for index := range f {
		first, limit := columnsOf(index)
		t, digit := newTree(base.transcript, index), digitOf(delta, index)
		proof := t.growPunctured(message, base.keys[first:limit], digit)
		consistent &= t.verify(proof[:proofBytes], digit)
		f[index], message = t.harvest(), proof[proofBytes:]
	}
	if consistent != 1 {
		f.wipe()
		return nil, cheat("its punctured PRFs are inconsistent")
	}
	return f, nil
}

// A tree holds one level of a GGM tree.
type tree struct {
	name  digest // separates its hashes from those of every other tree
	nodes []block
}

func newTree(transcript digest, index int) *tree {
	return &tree{
		name:  hashing.Sum("biprime/1/ot/tree", transcript[:], hashing.Int(index)),
		nodes: make([]block, 1, 1<<fieldBits),
	}
}

// descend replaces each node by its children, and returns all the left ones
// and all the right ones.
func (t *tree) descend() (left, right []block) {
	n := len(t.nodes)
	t.nodes = t.nodes[:2*n]
	left, right = t.nodes[:n], t.nodes[n:]
	for i := range left {
		children := hashing.Sum("biprime/1/ot/tree-children", t.name[:], left[i][:])
		left[i], right[i] = block(children[:16]), block(children[16:])
	}
	return left, right
}

// grow appends, for each level, the sum of the left nodes and the sum of the
// right nodes, each under one key of that level's base OT.
func (t *tree) grow(message []byte, keys [][2]block) []byte {
	fillRandom(t.nodes[0][:])
	for level := range keys {
		left, right := t.descend()
		leftSum, rightSum := sumOnto(keys[level][0], left), sumOnto(keys[level][1], right)
		message = append(append(message, leftSum[:]...), rightSum[:]...)
	}
	return message
}

// growPunctured rebuilds every node that is off the digit's path, and returns
// the rest of the message. Node 0 stands in for the path and means nothing.
func (t *tree) growPunctured(message []byte, keys []block, digit uint8) []byte {
	for level := range keys {
		bit := digit >> level & 1
		near, far := t.descend()
		for i := range near {
			swapIf(bit, near[i][:], far[i][:])
		}
		nearSum, farSum := block(message), block(message[16:])
		swapIf(bit, nearSum[:], farSum[:])
		subtle.XORBytes(farSum[:], farSum[:], keys[level][:])
		far[0] = sumOnto(farSum, far[1:])
		message = message[levelBytes:]
	}
	return message
}

func sumOnto(sum block, nodes []block) block {
	for i := range nodes {
		subtle.XORBytes(sum[:], sum[:], nodes[i][:])
	}
	return sum
}

// tags returns a collision-resistant image of each leaf, and their sum.
func (t *tree) tags() (tags [][]byte, sum digest) {
	tags = make([][]byte, len(t.nodes))
	for i := range tags {
		tag := hashing.Sum("biprime/1/ot/leaf-tag", t.name[:], t.nodes[i][:])
		subtle.XORBytes(sum[:], sum[:], tag[:])
		tags[i] = tag[:]
	}
	return tags, sum
}

func commitToTags(tags [][]byte) digest {
	return hashing.Sum("biprime/1/ot/leaf-tags", tags...)
}

// prove appends the paper's consistency proof: the sum of the tags, from which
// the sender gets the one it lacks, and a hash of them all. Every digit that
// passes therefore sees the same leaves.
func (t *tree) prove(message []byte) []byte {
	tags, sum := t.tags()
	commitment := commitToTags(tags)
	return append(append(message, sum[:]...), commitment[:]...)
}

// verify returns 1 if the proof matches the punctured tree, and 0 otherwise.
func (t *tree) verify(proof []byte, digit uint8) int {
	tags, sum := t.tags()
	subtle.XORBytes(tags[0], tags[0], sum[:])
	subtle.XORBytes(tags[0], tags[0], proof[:hashing.Size])
	for level := 0; 1<<level < len(tags); level++ { // undo the shift by digit
		for i := range tags {
			if i>>level&1 == 0 {
				swapIf(digit>>level&1, tags[i], tags[i|1<<level])
			}
		}
	}
	commitment := commitToTags(tags)
	return subtle.ConstantTimeCompare(commitment[:], proof[hashing.Size:])
}

// harvest derives the VOLE's seeds, which are independent of the tags, and
// erases the tree.
func (t *tree) harvest() *kernel.Leaves {
	defer clear(t.nodes)
	for i := range t.nodes {
		seed := hashing.Sum("biprime/1/ot/leaf-seed", t.name[:], t.nodes[i][:])
		t.nodes[i] = block(seed[:])
	}
	return kernel.NewLeaves(t.nodes)
}
