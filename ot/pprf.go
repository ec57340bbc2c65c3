package ot

// SoftSpokenOT cuts Δ into digits of k bits. For each digit the receiver grows
// a GGM tree of 2^k seeds, and k base OTs give the sender every seed but the
// one that its digit names: a punctured PRF.
//
// Level j of a tree decides bit j of a leaf's index. The sender stores leaf x
// at x ⊕ digit, so the gap is always at 0 and no address depends on Δ.

import (
	"crypto/subtle"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/ot/internal/kernel"
)

const (
	levelBytes = 2 * len(block{})
	proofBytes = 2 * hashing.Size
)

var errForest = cheat("its punctured PRFs are inconsistent")

// A forest has the leaves of every tree.
type forest []*kernel.Leaves

func (f forest) wipe() {
	for _, leaves := range f {
		leaves.Wipe()
	}
}

// growForest returns the receiver's forest, and its message to the sender.
func growForest(k field, base *baseOffered) (f forest, message []byte) {
	for index := range k.trees() {
		first, limit := k.columnsOf(index)
		pads := make([][2]block, limit-first)
		for i, keys := range base.keys[first:limit] {
			pads[i] = [2]block{k.pad(keys[0]), k.pad(keys[1])}
		}
		t := newTree(base.transcript, k, index)
		message = t.prove(t.grow(message, pads))
		f = append(f, t.harvest())
		clear(pads)
	}
	return f, message
}

// growPuncturedForest returns the sender's forest, and whether the message was
// consistent: one verdict for all, so that a failure does not tell which tree.
func growPuncturedForest(k field, message []byte, base *baseChosen, delta *block) (f forest, sound bool) {
	consistent := 1
	for index := range k.trees() {
		first, limit := k.columnsOf(index)
		pads := make([]block, limit-first)
		for i := range pads {
			pads[i] = k.pad(base.keys[first+i])
		}
		t, digit := newTree(base.transcript, k, index), k.digitOf(delta, index)
		proof := t.growPunctured(message, pads, digit)
		consistent &= t.verify(proof[:proofBytes], digit)
		f, message = append(f, t.harvest()), proof[proofBytes:]
		clear(pads)
	}
	return f, consistent == 1
}

// A tree holds one level of a GGM tree.
type tree struct {
	name  digest // separates its hashes from those of every other tree
	nodes []block
}

func newTree(transcript digest, k field, index int) *tree {
	return &tree{
		name:  hashing.Sum("biprime/1/ot/tree", transcript[:], hashing.Int(int(k)), hashing.Int(index)),
		nodes: make([]block, 1, 1<<k),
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
