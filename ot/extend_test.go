package ot

import (
	"io"
	"testing"

	"github.com/biprime/biprime/ot/internal/kernel"
)

// extension is one call of the extension alone. Index 0 is the sender's.
type extension struct {
	*pair
	choices []byte
	use     [2]func(*batch)
}

func (c *extension) send(rw io.ReadWriter) error {
	return c.sender.run(8*len(c.choices), 8*len(c.choices), func(b *batch) error {
		defer c.use[0](b)
		return b.extendAsSender(rw, b.holdColumns)
	})
}

func (c *extension) receive(rw io.ReadWriter) error {
	return c.receiver.run(8*len(c.choices), 8*len(c.choices), func(b *batch) error {
		defer c.use[1](b)
		copy(b.newChoices(), c.choices)
		return b.extendAsReceiver(rw)
	})
}

func collectRows(rows *[]block) func(*batch) {
	return func(b *batch) {
		for tile := range b.held {
			b.takeRows(tile)
			*rows = append(*rows, b.rows[:]...)
		}
	}
}

func TestRowsDifferByChoiceTimesDelta(t *testing.T) {
	var sent, received []block
	c := &extension{newPair(t), make([]byte, (tilesPerWrite+1)*columnBytes), [2]func(*batch){collectRows(&sent), collectRows(&received)}}
	fillRandom(c.choices)
	mustConverse(t, c.send, c.receive)
	for i := range 8 * len(c.choices) {
		want := received[i]
		if c.choices[i/8]>>(i%8)&1 == 1 {
			want = sumOnto(want, []block{c.sender.keys.delta})
		}
		if sent[i] != want {
			t.Fatalf("row %d is wrong", i)
		}
	}
}

func TestNoRowOrTweakServesTwice(t *testing.T) {
	var rows []block
	tweaks := map[kernel.Tweak]bool{}
	collectTweaks := func(b *batch) {
		for row := range b.tiles * tileRows {
			tweaks[b.tweak(row, 0)], tweaks[b.tweak(row, 1)] = true, true
		}
	}
	root := newPair(t)
	child := root.fork()
	for _, p := range []*pair{root, child, root, child.fork(), root.fork(), child} {
		c := &extension{p, make([]byte, columnBytes), [2]func(*batch){collectTweaks, collectRows(&rows)}}
		mustConverse(t, c.send, c.receive)
	}
	distinct := map[block]bool{}
	for _, row := range rows {
		distinct[row] = true
	}
	if want := 6 * 2 * tileRows; len(distinct) != want || len(tweaks) != 2*want {
		t.Errorf("%d distinct rows of %d, and %d distinct tweaks of %d", len(distinct), want, len(tweaks), 2*want)
	}
}

func BenchmarkExtension(b *testing.B) {
	ignore := func(*batch) {}
	c := &extension{newPair(b), make([]byte, 128*columnBytes), [2]func(*batch){ignore, ignore}}
	for b.Loop() {
		mustConverse(b, c.send, c.receive)
	}
	reportPerOT(b, c.pair)
}
