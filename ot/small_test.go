package ot

import (
	"bytes"
	"errors"
	"io"
	"math/bits"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// smallProducts is one call of MultiplySmall. Index 0 is the sender's.
type smallProducts struct {
	*pair
	runs            []Run
	factors, shares [2][]uint16
}

func (p *pair) small(runs ...Run) *smallProducts {
	c, random := &smallProducts{pair: p, runs: runs}, newRandom()
	for side := range 2 {
		c.factors[side] = randomValues(random, runs)
		c.shares[side] = make([]uint16, len(c.factors[side]))
	}
	return c
}

func (c *smallProducts) send(rw io.ReadWriter) error {
	return c.sender.MultiplySmall(rw, c.runs, c.factors[0], c.shares[0])
}

func (c *smallProducts) receive(rw io.ReadWriter) error {
	return c.receiver.MultiplySmall(rw, c.runs, c.factors[1], c.shares[1])
}

// run reports whether the call succeeded with the right shares.
func (c *smallProducts) run() error {
	if err := errors.Join(converse(c.send, c.receive)); err != nil {
		return err
	}
	return c.addUp()
}

func (c *smallProducts) addUp() error {
	i := 0
	for _, run := range c.runs {
		m := int(run.Modulus)
		for range run.Count {
			a, b, x, y := int(c.factors[0][i]), int(c.factors[1][i]), int(c.shares[0][i]), int(c.shares[1][i])
			if x >= m || y >= m || (x+y)%m != a*b%m {
				return errors.New("the shares do not add up to the product")
			}
			i++
		}
	}
	return nil
}

func TestSmallProducts(t *testing.T) {
	p := newPair(t)
	cases := map[string][]Run{
		"nothing":                  nil,
		"empty runs":               {{7, 0}, {5, 1}, {9, 0}},
		"the mask fills the tile":  {{2, tileRows - maskRows}},
		"the mask needs a tile":    {{2, tileRows - maskRows + 1}},
		"a whole tile":             {{2, tileRows}},
		"planes longer than tiles": {{4095, tileRows + 5}},
		"powers of two":            {{2, 9}, {4, 9}, {256, 9}, {257, 9}, {2048, 9}, {2049, 9}},
	}
	for name, runs := range cases {
		before, want := p.sender.Transfers(), uint64(0)
		for _, run := range runs {
			want += uint64(run.Count * bits.Len16(run.Modulus-1))
		}
		if err := p.small(runs...).run(); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := p.sender.Transfers() - before; got != want || p.receiver.Transfers() != before+want {
			t.Errorf("%s: counted %d transfers, want %d", name, got, want)
		}
	}
}

func TestSmallProductsOfAnyShape(t *testing.T) {
	p := newPair(t)
	runs := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) Run {
		return Run{rapid.Uint16Range(2, 4095).Draw(t, "modulus"), rapid.IntRange(0, 150).Draw(t, "count")}
	}), 0, 6)
	rapid.Check(t, func(t *rapid.T) {
		if err := p.fork().small(runs.Draw(t, "runs")...).run(); err != nil {
			t.Fatal(err)
		}
	})
}

// With all factors zero, any structure in a share or a correction would show.
func TestSmallSharesAndCorrectionsLookUniform(t *testing.T) {
	const modulus, count = 16, 4000
	c := newPair(t).small(Run{modulus, count})
	clear(c.factors[0])
	clear(c.factors[1])
	sender := new(tap)
	mustConverse(t, sender.on(c.send), c.receive)
	var corrections []uint16
	for _, b := range sender.written[len(block{}):] {
		corrections = append(corrections, uint16(b&15), uint16(b>>4))
	}
	for name, values := range map[string][]uint16{"shares": c.shares[0], "corrections": corrections} {
		var seen [modulus]float64
		for _, value := range values {
			seen[value]++
		}
		chiSquare, expected := 0.0, float64(len(values))/modulus
		for _, n := range seen {
			chiSquare += (n - expected) * (n - expected) / expected
		}
		if chiSquare > 100 { // by chance: under 2^-45
			t.Errorf("the %s are not uniform: %v", name, seen)
		}
	}
}

func TestSmallWireSize(t *testing.T) {
	c := newPair(t).small(Run{739, 517}, Run{3, 8})
	sender, receiver := new(tap), new(tap)
	mustConverse(t, sender.on(c.send), receiver.on(c.receive))
	if got, want := len(sender.written), 16+(520*10*10+8*2*2)/8; got != want {
		t.Errorf("the sender wrote %d bytes, want %d", got, want)
	}
	if got, want := len(receiver.written), 2*trees*512+1032; got != want {
		t.Errorf("the receiver wrote %d bytes, want %d", got, want)
	}
}

func TestSmallRefusesCorrectionOutOfRange(t *testing.T) {
	p := newPair(t)
	const count = 600 // of 8 bits, so 8·count corrections of one byte, over two tiles
	for _, offset := range []int{0, 13, 8*count - 1} {
		c := p.fork().small(Run{251, count})
		_, err := converse(overwriting(len(block{})+offset, 1, 251).on(c.send), c.receive)
		if !errors.Is(err, ErrCheat) {
			t.Errorf("correction %d: got %v, want ErrCheat", offset, err)
		}
		if slices.Max(c.shares[1]) != 0 {
			t.Errorf("correction %d: the receiver delivered shares", offset)
		}
	}
}

func TestSmallRefusesBadArguments(t *testing.T) {
	p := newPair(t)
	cases := map[string]struct {
		run     Run
		factors []uint16
		shares  int
	}{
		"modulus 1":       {Run{1, 1}, []uint16{0}, 1},
		"modulus 4096":    {Run{4096, 1}, []uint16{0}, 1},
		"negative count":  {Run{3, -1}, nil, 0},
		"huge count":      {Run{3, maxRows}, nil, 0},
		"too few factors": {Run{3, 2}, []uint16{0}, 1},
		"too few shares":  {Run{3, 2}, []uint16{0, 0}, 1},
		"factor too big":  {Run{3, 2}, []uint16{0, 3}, 2},
	}
	for name, c := range cases {
		var stream bytes.Buffer
		for _, err := range []error{
			p.sender.MultiplySmall(&stream, []Run{c.run}, c.factors, make([]uint16, c.shares)),
			p.receiver.MultiplySmall(&stream, []Run{c.run}, c.factors, make([]uint16, c.shares)),
		} {
			wantRefusal(t, name, err, &stream)
		}
	}
	if err := p.small(Run{3, 2}).run(); err != nil {
		t.Errorf("after the refusals: %v", err)
	}
}

// wantRefusal checks that a call failed before it touched its stream.
func wantRefusal(t *testing.T, name string, err error, stream *bytes.Buffer) {
	t.Helper()
	if err == nil || errors.Is(err, ErrCheat) || errors.Is(err, io.EOF) || stream.Len() != 0 {
		t.Errorf("%s: got %v after writing %d bytes", name, err, stream.Len())
	}
}

// sieveRuns is like one batch of the sieve at 2048 bits.
func sieveRuns(count int) []Run {
	runs := make([]Run, 130)
	for i := range runs {
		runs[i] = Run{uint16(3 + 6*i), count}
	}
	return runs
}

// With -cpu 1, ns/OT is the processor time of both ends together.
func BenchmarkMultiplySmall(b *testing.B) {
	c := newPair(b).small(sieveRuns(517)...)
	b.ReportAllocs()
	for b.Loop() {
		mustConverse(b, c.send, c.receive)
	}
	reportPerOT(b, c.pair)
}
