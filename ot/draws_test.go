package ot

// Every draw of the setup and the extension, as the calls themselves make it.
// Those of the checked product are in checked_test.go.

import (
	"bytes"
	"errors"
	"io"
	"math/big"
	"slices"
	"testing"

	"github.com/gtank/ristretto255"

	"github.com/biprime/biprime/internal/drawtest"
)

func TestDeltaIsDrawn(t *testing.T) {
	var deltas [][]byte
	for range drawtest.Samples {
		p := new(pair)
		mustConverse(t, p.newSender, p.newReceiver)
		deltas = append(deltas, p.sender.keys.delta[:])
	}
	drawtest.CheckBytes(t, "Δ", len(block{}), deltas)
}

// lowBits drops what an encoding of a point fixes: its sign, and its top bit.
func lowBits(point []byte) []byte { return point[1 : pointBytes-1] }

func TestBaseOTDraws(t *testing.T) {
	var scalars []*big.Int
	var keys, chosen, others [][]byte
	for range drawtest.Samples {
		scalar := randomScalar().Bytes()
		slices.Reverse(scalar)
		scalars = append(scalars, new(big.Int).SetBytes(scalar))
		sender := &tap{ReadWriter: struct {
			io.Reader
			io.Writer
		}{new(bytes.Buffer), io.Discard}}
		_, err := sendBase(sender, testSession)
		if !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
		keys = append(keys, lowBits(sender.written))
	}
	drawtest.Check(t, "a scalar", 252, scalars)
	drawtest.CheckBytes(t, "the base-OT key", pointBytes-2, keys)

	r, sender, receiver := new(baseRun), new(tap), new(tap)
	mustConverse(t, sender.on(r.send), receiver.on(r.receive))
	for i := range baseOTs { // every choice is 0
		first, other := receiver.written[i*pairBytes:][:pointBytes], receiver.written[i*pairBytes+pointBytes:][:pointBytes]
		point, err := decodePoint(first)
		if err != nil {
			t.Fatal(err)
		}
		point.Add(point, hashToPoint(testSession, sender.written, i, 0, other))
		chosen, others = append(chosen, lowBits(point.Bytes())), append(others, lowBits(other))
	}
	drawtest.CheckBytes(t, "the receiver's key", pointBytes-2, chosen)
	drawtest.CheckBytes(t, "the point that hides the choice", pointBytes-2, others)
	// A point looks random however few bytes it was mapped from.
	if n := drawtest.BytesDrawn(func() { programPair(nil, nil, 0, 0, ristretto255.NewScalar()) }); n != 64 {
		t.Errorf("the point that hides the choice is mapped from %d bytes", n)
	}
}

func TestTreeRootsAreDrawn(t *testing.T) {
	var roots [][]byte
	for range drawtest.Samples {
		tree := newTree(digest{}, quick, 0)
		tree.grow(nil, nil)
		roots = append(roots, tree.nodes[0][:])
	}
	drawtest.CheckBytes(t, "a tree's root", len(block{}), roots)
}

// The choices are zero, so their hash is the mask rows.
func TestConsistencyCheckDraws(t *testing.T) {
	var challenges, masks [][]byte
	p := newPair(t)
	for range drawtest.Samples {
		c, sender, receiver := p.wide(Wide{1, 1, 1}, zeros), new(tap), new(tap)
		mustConverse(t, sender.on(c.send), receiver.on(c.receive))
		challenges = append(challenges, sender.written[:len(block{})])
		masks = append(masks, receiver.written[correctionBytes:][:maskRows/8])
	}
	drawtest.CheckBytes(t, "the extension's challenge", len(block{}), challenges)
	drawtest.CheckBytes(t, "the mask of the choices", maskRows/8, masks)
}
