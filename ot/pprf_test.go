package ot

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/biprime/biprime/internal/hashing"
)

// idealBase stands in for the base OTs of a sender with the given Δ.
func idealBase(delta *block) (*baseOffered, *baseChosen) {
	offered, chosen := new(baseOffered), new(baseChosen)
	for i := range offered.keys {
		fillRandom(offered.keys[i][0][:])
		fillRandom(offered.keys[i][1][:])
		chosen.keys[i] = offered.keys[i][1-bitOf(delta, i)]
	}
	return offered, chosen
}

func TestPuncturedTreeLacksOneLeaf(t *testing.T) {
	for digit := range 1 << fieldBits {
		offered, chosen := idealBase(&block{byte(digit)})
		whole, punctured := newTree(digest{}, quick, 0), newTree(digest{}, quick, 0)
		message := whole.prove(whole.grow(nil, offered.keys[:fieldBits]))
		proof := punctured.growPunctured(message, chosen.keys[:fieldBits], uint8(digit))
		for x, leaf := range whole.nodes {
			if x != digit && punctured.nodes[x^digit] != leaf {
				t.Fatalf("digit %d: leaf %d is wrong", digit, x)
			}
		}
		if slices.Contains(punctured.nodes, whole.nodes[digit]) {
			t.Errorf("digit %d: the sender has the punctured leaf", digit)
		}
		if punctured.verify(proof, uint8(digit)) != 1 {
			t.Errorf("digit %d: an honest proof fails", digit)
		}
	}
}

func TestForestRefusesAlteredMessage(t *testing.T) {
	var delta block
	fillRandom(delta[:])
	offered, chosen := idealBase(&delta)
	var honest bytes.Buffer
	if _, err := newReceiver(&honest, offered); err != nil {
		t.Fatal(err)
	}
	opened := func(level int) int { return level*levelBytes + 16*int(1-bitOf(&delta, level)) }
	for name, offset := range map[string]int{
		"first level":           opened(0),
		"last level":            opened(fieldBits - 1),
		"sum of the tags":       fieldBits * levelBytes,
		"commitment":            fieldBits*levelBytes + hashing.Size,
		"last tree's last byte": quick.forestBytes() - 1,
	} {
		message := slices.Clone(honest.Bytes())
		message[offset] ^= 1
		if _, err := newSender(bytes.NewReader(message), new(*chosen), &delta); !errors.Is(err, ErrCheat) {
			t.Errorf("%s: got %v, want ErrCheat", name, err)
		}
	}
	if _, err := newSender(&honest, chosen, &delta); err != nil || honest.Len() != 0 {
		t.Errorf("the honest message: %v, with %d bytes left", err, honest.Len())
	}
}

func BenchmarkPuncturedPRFs(b *testing.B) {
	offered, chosen := idealBase(&block{})
	var stream bytes.Buffer
	for b.Loop() {
		_, sendErr := newReceiver(&stream, offered)
		_, receiveErr := newSender(&stream, chosen, &block{})
		if err := errors.Join(sendErr, receiveErr); err != nil {
			b.Fatal(err)
		}
	}
}
