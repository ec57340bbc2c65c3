package ot

import (
	"bytes"
	"errors"
	"io"
	"math/bits"
	"slices"
	"testing"

	"github.com/biprime/biprime/ot/internal/kernel"
)

// inEveryOtherTree makes half of the trees disagree with the rest about the
// choice of one row. To pass, the digits of that half must all be zero.
func inEveryOtherTree(tile, rowByte int) *tap {
	var offsets []int
	for index := 0; index < trees; index += 2 {
		offsets = append(offsets, tile*correctionBytes+tile/tilesPerWrite+index*columnBytes+rowByte)
	}
	return flipping(offsets...)
}

// wantCaught checks that the sender blames the receiver, and has written
// nothing but its challenge.
func wantCaught(t *testing.T, c call, receiver *tap) {
	t.Helper()
	sender := new(tap)
	err, _ := converse(sender.on(c.send), receiver.on(c.receive))
	if !errors.Is(err, ErrCheat) || len(sender.written) != len(block{}) {
		t.Errorf("got %v after writing %d bytes", err, len(sender.written))
	}
}

func TestCheckCatchesACheatingReceiver(t *testing.T) {
	cheats := map[string]func() *tap{
		"columns":          func() *tap { return inEveryOtherTree(0, 3) },
		"mask rows":        func() *tap { return inEveryOtherTree(0, columnBytes-1) },
		"hash of choices":  func() *tap { return flipping(correctionBytes) },
		"hash of a column": func() *tap { return flipping(correctionBytes + 8) },
		"hash of the last": func() *tap { return flipping(correctionBytes + responseBytes - 1) },
	}
	for kind, newCall := range oneTileCalls {
		for name, newCheat := range cheats {
			t.Run(kind+"/"+name, func(t *testing.T) { wantCaught(t, newCall(newPair(t)), newCheat()) })
		}
	}
}

func TestCheckCoversEveryTile(t *testing.T) {
	for _, tile := range []int{0, tilesPerWrite - 1, tilesPerWrite + 1} {
		wantCaught(t, newPair(t).small(Run{2, (tilesPerWrite + 2) * tileRows}), inEveryOtherTree(tile, 100))
	}
}

func TestFailedCheckStopsEveryFork(t *testing.T) {
	p := newPair(t)
	cheating, begun := p.fork(), p.fork()
	// While one fork is between challenge and response, another one fails.
	wantCaught(t, begun.small(Run{3, 1}), &tap{rewrite: func(offset int, b byte) byte {
		if offset == correctionBytes {
			wantCaught(t, cheating.small(Run{3, 1}), inEveryOtherTree(0, 0))
		}
		return b
	}})
	var stream bytes.Buffer
	if err := p.small(Run{3, 1}).send(&stream); !errors.Is(err, ErrCheat) || stream.Len() != 0 {
		t.Errorf("a later call: got %v after writing %d bytes", err, stream.Len())
	}
}

// With the choices and the challenge fixed, only the mask can vary the response.
func TestResponseHidesTheChoices(t *testing.T) {
	p := newPair(t)
	hashOfChoices := func() []byte {
		var written bytes.Buffer
		stream := struct {
			io.Reader
			io.Writer
		}{bytes.NewReader(make([]byte, len(block{}))), &written}
		if _, err := p.receiver.OneOfN(stream, []Run{{2, 1}}, []uint16{1}); err != nil {
			t.Fatal(err)
		}
		return written.Bytes()[correctionBytes:][:8]
	}
	if first, second := hashOfChoices(), hashOfChoices(); bytes.Equal(first, second) {
		t.Errorf("the same choices hash to %x twice", first)
	}
}

// The attack that the check exists for. Each of the first products is a probe:
// the receiver makes one tree disagree about its choice, so the sender's row is
// the receiver's plus one digit of Δ. When the sender opens its share of that
// product, as it does with f_i, 2^k guesses find the digit. With all of Δ the
// receiver has both pads of every OT, and reads the factor of the last product,
// whose share is never opened.
func TestWithoutTheCheckAReceiverLearnsTheFactor(t *testing.T) {
	shape := Wide{RingWords: 2, ReceiverBits: 1, Count: trees + 1}
	probes := func() *tap {
		var offsets []int
		for index := range trees {
			offsets = append(offsets, index*columnBytes+index*groupRows/8)
		}
		return flipping(offsets...)
	}
	c := newPair(t).wide(shape, newRandom().Uint64)
	uncheckedSender := func(rw io.ReadWriter) error {
		return c.sender.run(shape.Count*groupRows, 0, func(b *batch) error {
			return errors.Join(b.receiveCorrections(rw, b.holdColumns), b.sendWide(rw, shape, c.factors[0], c.shares[0]))
		})
	}
	spy := &spy{hash: c.receiver.keys.hash, reply: make([]byte, 16*shape.Count)}
	mustConverse(t, uncheckedSender, probes().on(func(rw io.ReadWriter) error {
		return c.receiver.run(shape.Count*groupRows, 0, func(b *batch) error {
			b.newChoices()
			defer collectRows(&spy.rows)(b)
			return errors.Join(b.sendCorrections(rw), receive(rw, "the reply", spy.reply))
		})
	}))

	delta := spy.findDelta(c.shares[0][:2*trees])
	if delta != c.sender.keys.delta {
		t.Fatal("the attack did not find Δ")
	}
	if !slices.Equal(spy.readFactor(trees, delta), c.factors[0][2*trees:]) {
		t.Fatal("the attack did not find the factor")
	}
	wantCaught(t, newPair(t).wide(shape, newRandom().Uint64), probes())
}

// A spy has a receiver's view of the first call, made with choices of zero.
type spy struct {
	hash  *kernel.Hash
	rows  []block
	reply []byte
}

func (s *spy) pad(product int, offset block) (low, high uint64) {
	var permuted, pads [kernel.HashBatch]block
	row := product * groupRows
	s.hash.Permute(permuted[:], s.rows[row:][:len(permuted)], &offset)
	s.hash.Finish(pads[:], permuted[:], place{}.tweak(row, 0))
	return kernel.Halves(&pads[0])
}

func (s *spy) findDelta(openedShares []uint64) (delta block) {
	for index := range trees {
		first, limit := quick.columnsOf(index)
		for digit := range 1 << (limit - first) {
			var guess block
			for i := first; i < limit; i++ {
				guess[i/8] |= byte(digit>>(i-first)&1) << (i % 8)
			}
			if low, _ := s.pad(index, guess); low == -openedShares[2*index] {
				delta = sumOnto(delta, []block{guess})
			}
		}
	}
	return delta
}

func (s *spy) readFactor(product int, delta block) []uint64 {
	low0, high0 := s.pad(product, block{})
	low1, high1 := s.pad(product, delta)
	low, high := kernel.Halves((*block)(s.reply[16*product:]))
	low, borrow := bits.Sub64(low^low1, low0, 0)
	high, _ = bits.Sub64(high^high1, high0, borrow)
	return []uint64{low, high}
}
