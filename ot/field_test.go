package ot

import (
	"errors"
	"sync"
	"testing"
)

// threeWrites is a product whose columns take three writes.
func threeWrites(p *pair) *smallProducts { return p.small(Run{2, 3*tilesPerWrite*tileRows - maskRows}) }

func TestReceiverSwitchesFieldsAsItSends(t *testing.T) {
	p, answers := newPair(t), []bool{true, false, true, true, true, true}
	p.receiver.SaveTraffic(func() (slow bool) { slow, answers = answers[0], answers[1:]; return slow })
	const quickWrite, thriftyWrite = tilesPerWrite * 26 * columnBytes, tilesPerWrite * 16 * columnBytes
	for _, want := range []int{2*quickWrite + thriftyWrite + thrifty.forestBytes(), quickWrite + 2*thriftyWrite, 3 * thriftyWrite} {
		c, receiver := threeWrites(p), new(tap)
		mustConverse(t, c.send, receiver.on(c.receive))
		if err := c.addUp(); err != nil || len(receiver.written) != want+2+responseBytes {
			t.Errorf("the receiver wrote %d bytes, want %d: %v", len(receiver.written), want+2+responseBytes, err)
		}
	}
}

func TestForksShareTheThriftyForest(t *testing.T) {
	root := newPair(t)
	var forks sync.WaitGroup
	for range 3 {
		p := root.fork()
		p.receiver.SaveTraffic(func() bool { return true })
		forks.Go(func() {
			if err := threeWrites(p).run(); err != nil {
				t.Error(err)
			}
		})
	}
	forks.Wait()
}

func TestThriftyFieldIsChecked(t *testing.T) {
	const named = tilesPerWrite * correctionBytes
	columns := named + 1 + thrifty.forestBytes()
	var everyOtherTree []int
	for index := 0; index < thrifty.trees(); index += 2 {
		everyOtherTree = append(everyOtherTree, columns+index*columnBytes)
	}
	for want, offsets := range map[error][]int{nil: {named}, errForest: {columns - 1}, errCheck: everyOtherTree} {
		p := newPair(t)
		p.receiver.SaveTraffic(func() bool { return true })
		c := threeWrites(p)
		if err, _ := converse(c.send, flipping(offsets...).on(c.receive)); !errors.Is(err, ErrCheat) || want != nil && !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

// Under one pad, the two forests' messages would show the sum of two secret nodes.
func TestFieldsHavePadsOfTheirOwn(t *testing.T) {
	if key := (block{1}); quick.pad(key) == thrifty.pad(key) || quick.pad(key) == quick.pad(block{2}) {
		t.Error("a pad serves twice")
	}
}
