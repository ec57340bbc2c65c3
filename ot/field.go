package ot

import (
	"io"
	"sync"

	"github.com/biprime/biprime/internal/hashing"
)

// A field is SoftSpokenOT's k. An OT costs ⌈128/k⌉ bits on the wire, and about
// 2^k/k AES blocks at each end. Each field has a forest of its own for the one Δ,
// and the receiver picks between them for every few tiles.
type field int

const (
	quick   field = 5
	thrifty field = 8
)

func (k field) trees() int { return (baseOTs + int(k) - 1) / int(k) }

func (k field) forestBytes() int { return baseOTs*levelBytes + k.trees()*proofBytes }

// correctionBytes is the size of one tile's corrections.
func (k field) correctionBytes() int { return k.trees() * columnBytes }

// columnsOf returns the base OTs, bits of Δ and matrix columns that belong to a
// tree. The last tree is smaller if k does not divide 128.
func (k field) columnsOf(index int) (first, limit int) {
	return index * int(k), min((index+1)*int(k), baseOTs)
}

// digitOf returns the bits of Δ that belong to a tree.
func (k field) digitOf(delta *block, index int) (digit uint8) {
	first, limit := k.columnsOf(index)
	for i := first; i < limit; i++ {
		digit |= bitOf(delta, i) << (i - first)
	}
	return digit
}

// pad derives the field's own key from that of a base OT.
func (k field) pad(key block) block {
	sum := hashing.Sum("biprime/2/ot/field-pad", hashing.Int(int(k)), key[:])
	return block(sum[:])
}

// SaveTraffic makes this fork ask slow, as it sends, whether the link is what holds
// it up. While it is, an OT costs the receiver 16 bits in place of 26, and both ends
// five times the AES.
func (r *Receiver) SaveTraffic(slow func() bool) { r.slow = &slow }

// thriftyForest is grown when a fork first needs it, which on a fast link is never.
type thriftyForest struct {
	once    sync.Once
	offered *baseOffered // at the receiver
	chosen  *baseChosen  // at the sender
	message []byte       // from which the sender grows it
	forest  forest
	sound   bool
}

func (t *thriftyForest) wipe() {
	t.forest.wipe()
	if t.offered != nil {
		clear(t.offered.keys[:])
	} else {
		clear(t.chosen.keys[:])
	}
}

func (k *keys) forestOf(f field) forest {
	if f == thrifty {
		return k.thrifty.forest
	}
	return k.quick
}

// announceField picks the field of the next write, and appends it to this one. The
// thrifty forest follows the first time that this fork names it.
func (e *end) announceField(write []byte) []byte {
	if e.field = quick; e.slow != nil && (*e.slow)() {
		e.field = thrifty
	}
	write = append(write, byte(e.field))
	if t := e.keys.thrifty; e.field == thrifty && !e.hasThrifty {
		t.once.Do(func() { t.forest, t.message = growForest(thrifty, t.offered) })
		e.hasThrifty, write = true, append(write, t.message...)
	}
	return write
}

// receiveField is the peer of announceField. Only the first forest to arrive on any
// fork counts: columns made from another would fail the consistency check.
func (e *end) receiveField(r io.Reader) error {
	var next [1]byte
	if err := receive(r, "the OT-extension columns", next[:]); err != nil {
		return err
	}
	if e.field = field(next[0]); e.field != quick && e.field != thrifty {
		return cheat("it names an unknown field")
	}
	if e.field == quick || e.hasThrifty {
		return nil
	}
	t, message := e.keys.thrifty, make([]byte, thrifty.forestBytes())
	if err := receive(r, "the punctured PRFs", message); err != nil {
		return err
	}
	t.once.Do(func() { t.forest, t.sound = growPuncturedForest(thrifty, message, t.chosen, &e.keys.delta) })
	e.hasThrifty = true
	return e.keys.judge(t.sound, errForest)
}
