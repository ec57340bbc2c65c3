package ot

// In Gilboa's product a sender can offer another factor for each bit, and so
// make the result depend on the receiver's bits in any way that it likes. The
// checked product stops that with the test of Doerner, Kondi, Lee and shelat
// (2018, 2019), here in a ring of integers modulo a power of two.
//
// Row j carries two numbers. The sender keeps the pads t_j and t̂_j, and the
// receiver gets t_j + bit_j·2^j·a and t̂_j + bit_j·2^j·â, for a uniform â. Then
//
//	receiver: a random χ
//	sender:   u = χ·a + â, and a hash of every χ·t_j + t̂_j
//
// and the receiver recomputes each row from bit_j·2^j·u. Two rows with different
// factors fit one u with probability 2^-128, so a sender that deviates must guess
// the bits that it touches. Errors could cancel in a sum, hence the hash of rows.

import (
	"crypto/subtle"
	"encoding/binary"
	"io"

	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/ot/internal/kernel"
)

// challengeWords is the length of χ, and what the ring gains for the check: an
// error in the result's top bit would otherwise vanish under every even χ.
const challengeWords = 2

var errProductCheck = cheat("its product failed the consistency check")

// MultiplyWideChecked is [Sender.MultiplyWide], but binds the sender to one
// factor for all bits of the receiver's. It sends a little over twice as much.
// The numbers of several shapes lie one after another, and share the round trips.
func (s *Sender) MultiplyWideChecked(rw io.ReadWriter, shapes []Wide, factors, shares []uint64) error {
	return s.runWide(rw, shapes, factors, shares, func(b *batch) error {
		c := newCheckedProduct(b, shapes, factors)
		defer c.wipe()
		masks := words.Random(64 * len(c.factors)) // â
		defer clear(masks)
		if err := c.offer(rw, masks); err != nil {
			return err
		}
		if err := c.respond(rw, masks); err != nil {
			return err
		}
		c.narrow(shapes, shares)
		return nil
	})
}

// MultiplyWideChecked is the peer of [Sender.MultiplyWideChecked]. If the check
// fails it leaves the shares as they were, and all forks refuse to work.
func (r *Receiver) MultiplyWideChecked(rw io.ReadWriter, shapes []Wide, factors, shares []uint64) error {
	return r.runWide(rw, shapes, factors, shares, func(b *batch) error {
		c := newCheckedProduct(b, shapes, factors)
		defer c.wipe()
		challenge := words.Random(64 * challengeWords) // χ, secret until all rows are in
		combined, err := c.accept(rw, challenge)
		defer clear(combined)
		if err != nil {
			return err
		}
		if err := c.verify(rw, challenge, combined); err != nil {
			return err
		}
		c.narrow(shapes, shares)
		return nil
	})
}

// checkedProduct is one end's state, in the widened ring.
type checkedProduct struct {
	*batch
	shapes          wides
	groups          []group
	factors, shares words.Nat
	allRows         []block      // the sender hashes them twice, rather than keep its pads
	messages        [2]words.Nat // of one group
}

func newCheckedProduct(b *batch, shapes wides, factors []uint64) *checkedProduct {
	c, size, widest := &checkedProduct{batch: b}, 0, 0
	for _, w := range shapes {
		w.RingWords += challengeWords
		c.shapes, size, widest = append(c.shapes, w), size+w.Count*w.RingWords, max(widest, w.RingWords)
	}
	c.groups, c.factors, c.shares = c.shapes.groups(), make(words.Nat, size), make(words.Nat, size)
	copyEach(c.shapes.numbers(c.factors), shapes.numbers(factors))
	c.allRows = make([]block, len(c.groups)*groupRows)
	for row := 0; row < len(c.allRows); row += tileRows {
		b.takeRows(row / tileRows)
		copy(c.allRows[row:], b.rows[:])
	}
	for side := range c.messages {
		c.messages[side] = make(words.Nat, groupRows*2*widest)
	}
	return c
}

func copyEach(to, from [][]uint64) {
	for i := range to {
		copy(to[i], from[i])
	}
}

// narrow cuts off the spare words, which nobody may open: the check says
// nothing about them.
func (c *checkedProduct) narrow(shapes wides, shares []uint64) {
	copyEach(shapes.numbers(shares), c.shapes.numbers(c.shares))
}

func (c *checkedProduct) wipe() {
	clear(c.factors)
	clear(c.shares)
	clear(c.allRows)
	clear(c.messages[0])
	clear(c.messages[1])
}

// padsOf returns the pads of g's rows plus offset, one row after another. side
// selects the memory.
func (c *checkedProduct) padsOf(g group, side int, offset *block) words.Nat {
	permuted, blocks := c.pads[side][:groupRows], c.pads[side][groupRows:][:groupRows]
	pads := c.messages[side][:g.bits*2*g.words]
	c.keys.hash.Permute(permuted, c.allRows[g.row:][:groupRows], offset)
	for slot := range g.words {
		c.keys.hash.Finish(blocks, permuted, c.tweak(g.row, slot))
		for bit := range g.bits {
			at := 2 * (bit*g.words + slot)
			pads[at], pads[at+1] = kernel.Halves(&blocks[bit])
		}
	}
	return pads
}

// halves returns a row's two numbers: that for a, and that for â.
func (g group) halves(rows words.Nat, bit int) (plain, hat words.Nat) {
	return rows[2*bit*g.words:][:g.words], rows[(2*bit+1)*g.words:][:g.words]
}

func (c *checkedProduct) offer(w io.Writer, masks words.Nat) error {
	for _, g := range c.groups {
		rows, covers := c.padsOf(g, 0, &block{}), c.padsOf(g, 1, &c.keys.delta)
		for bit := range g.bits {
			plain, hat := g.halves(rows, bit)
			c.shares[g.product+g.word:][:g.words].Sub(plain)
			plain.AddMulWord(c.factors[g.product:][:g.words], 1<<bit)
			hat.AddMulWord(masks[g.product:][:g.words], 1<<bit)
		}
		c.wire = resized(c.wire, 8*len(rows))
		for at, word := range rows {
			binary.LittleEndian.PutUint64(c.wire[8*at:], word^covers[at])
		}
		if err := send(w, "the product's corrections", c.wire); err != nil {
			return err
		}
	}
	return nil
}

// accept adds up the chosen messages. It returns χ·plain + hat of every row.
func (c *checkedProduct) accept(r io.Reader, challenge words.Nat) (words.Nat, error) {
	size := 0
	for _, g := range c.groups {
		size += g.bits * g.words
	}
	combined := make(words.Nat, 0, size)
	for _, g := range c.groups {
		rows := c.padsOf(g, 0, &block{})
		c.wire = resized(c.wire, 8*len(rows))
		if err := receive(r, "the product's corrections", c.wire); err != nil {
			return combined, err
		}
		for bit := range g.bits {
			chosen := -(c.factors[g.product+g.word] >> bit & 1)
			for at := 2 * bit * g.words; at < 2*(bit+1)*g.words; at++ {
				rows[at] ^= binary.LittleEndian.Uint64(c.wire[8*at:]) & chosen
			}
			plain, hat := g.halves(rows, bit)
			c.shares[g.product+g.word:][:g.words].Add(plain)
			hat.AddMul(plain, challenge)
			combined = append(combined, hat...)
		}
	}
	return combined, nil
}

// respond sends u and the hash. It turns masks into u.
func (c *checkedProduct) respond(rw io.ReadWriter, masks words.Nat) error {
	encoded := make([]byte, 8*challengeWords)
	if err := receive(rw, "the product's challenge", encoded); err != nil {
		return err
	}
	challenge := words.FromBytes(encoded)
	factors := c.shapes.numbers(c.factors)
	for i, mask := range c.shapes.numbers(masks) {
		words.Nat(mask).AddMul(factors[i], challenge)
	}
	var hash rowHash
	defer hash.wipe()
	for _, g := range c.groups {
		rows := c.padsOf(g, 0, &block{})
		for bit := range g.bits {
			plain, hat := g.halves(rows, bit)
			hat.AddMul(plain, challenge)
			hash.add(hat)
		}
		hash.endGroup()
	}
	return send(rw, "the product's response", append(masks.Bytes(), hash.sum[:]...))
}

func (c *checkedProduct) verify(rw io.ReadWriter, challenge, combined words.Nat) error {
	if err := send(rw, "the product's challenge", challenge.Bytes()); err != nil {
		return err
	}
	response := make([]byte, 8*len(c.factors)+hashing.Size)
	if err := receive(rw, "the product's response", response); err != nil {
		return err
	}
	u, theirs := words.FromBytes(response[:8*len(c.factors)]), response[8*len(c.factors):]
	minusU, each := make(words.Nat, len(u)), c.shapes.numbers(u)
	for i, negated := range c.shapes.numbers(minusU) {
		words.Nat(negated).Sub(each[i])
	}
	var hash rowHash
	defer hash.wipe()
	for _, g := range c.groups {
		for bit := range g.bits {
			row := combined[:g.words]
			row.AddMulWord(minusU[g.product:][:g.words], c.factors[g.product+g.word]&(1<<bit))
			hash.add(row)
			combined = combined[g.words:]
		}
		hash.endGroup()
	}
	return c.keys.judge(subtle.ConstantTimeCompare(hash.sum[:], theirs) == 1, errProductCheck)
}

// rowHash chains the rows of one group after another.
type rowHash struct {
	sum   digest
	group []byte
}

func (h *rowHash) add(row words.Nat) {
	for _, word := range row {
		h.group = binary.LittleEndian.AppendUint64(h.group, word)
	}
}

func (h *rowHash) endGroup() {
	h.sum, h.group = hashing.Sum("biprime/2/ot/product-rows", h.sum[:], h.group), h.group[:0]
}

func (h *rowHash) wipe() { clear(h.group[:cap(h.group)]) }
