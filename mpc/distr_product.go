package mpc

import (
	"io"
	"slices"
	"sync"

	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/ot"
)

// This file is the paper's "generalized distributed multiplication":
//
//	Σ a_i · Σ b_i = Σ a_i·b_i + Σ_{i<j} (a_i·b_j + a_j·b_i)
//
// A party computes its own term, and each pair shares its two cross terms by
// Gilboa's OT product (1999), which the paper calls distr_product. The pair's
// sender puts in (a, b) and its receiver (b, a). On a duplex link, each party puts
// in a as a sender and b as a receiver. The shares that come out are uniform but
// for their sum.

// crossTerms is how many of a pair's cross terms one conversation shares.
func (l *lane) crossTerms() int {
	if l.isDuplex() {
		return 1
	}
	return 2
}

// distrProductSmall returns this party's shares of Σa · Σb, for each residue of
// the two tables, and by peer the part that came of their cross terms.
func (l *lane) distrProductSmall(a, b table) (product table, byPeer []table, err error) {
	product, byPeer = a.blank(), make([]table, l.Parties)
	runs, terms := make([]ot.Run, len(a)), l.crossTerms()
	ab, ba := make([]uint16, 0, terms*a.size()), make([]uint16, 0, terms*a.size())
	for i, c := range product {
		runs[i] = ot.Run{Modulus: uint16(c.beta.Int()), Count: terms * len(c.values)}
		if ab, ba = append(ab, a[i].values...), append(ba, b[i].values...); terms == 2 {
			ab, ba = append(ab, b[i].values...), append(ba, a[i].values...)
		}
		for j := range c.values {
			c.values[j] = c.beta.Mul(a[i].values[j], b[i].values[j])
		}
	}
	defer clear(ab)
	defer clear(ba)

	var mutex sync.Mutex
	return product, byPeer, l.eachTransfer(func(link *link, stream io.ReadWriter) (err error) {
		shares := make([]uint16, len(ab))
		defer clear(shares)
		if link.sender != nil {
			err = link.sender.MultiplySmall(stream, runs, ab, shares)
		} else {
			err = link.receiver.MultiplySmall(stream, runs, ba, shares)
		}
		mutex.Lock()
		defer mutex.Unlock()
		if byPeer[link.peer] == nil {
			byPeer[link.peer] = a.blank()
		}
		rest := shares
		for i, c := range byPeer[link.peer] {
			for range terms {
				c.add(rest)
				product[i].add(rest)
				rest = rest[len(c.values):]
			}
		}
		return err
	})
}

// wideProduct is a way for a pair to share wide products, at either end.
type wideProduct struct {
	send    func(*ot.Sender, io.ReadWriter, ot.Wide, []uint64, []uint64) error
	receive func(*ot.Receiver, io.ReadWriter, ot.Wide, []uint64, []uint64) error
}

var (
	// unchecked serves classic's search.
	unchecked = wideProduct{(*ot.Sender).MultiplyWide, (*ot.Receiver).MultiplyWide}
	// checked serves every product on the winner.
	checked = wideProduct{(*ot.Sender).MultiplyWideChecked, (*ot.Receiver).MultiplyWideChecked}
)

// distrProduct returns this party's shares of Σa · Σb for each pair of factors.
// The a are below 2^aBits, and the b below 2^(bits/2). They and the shares have ringWords words:
// the ring is public and wide enough for the product, where the paper's
// depends on the secrets and overflows. byPeer has, for each product, the part
// that came of each peer's cross terms.
func (l *lane) distrProduct(multiply wideProduct, a, b []words.Nat, aBits, ringWords int) (products []words.Nat, byPeer [][]words.Nat, err error) {
	products, byPeer = make([]words.Nat, len(a)), make([][]words.Nat, len(a))
	for i := range products {
		products[i], byPeer[i] = make(words.Nat, ringWords), make([]words.Nat, l.Parties)
		for _, link := range l.links {
			byPeer[i][link.peer] = make(words.Nat, ringWords)
		}
		products[i].AddMul(a[i], b[i])
	}
	shape := ot.Wide{RingWords: ringWords, ReceiverBits: max(aBits, l.Bits/2), Count: l.crossTerms() * len(a)}
	if l.isDuplex() {
		shape.ReceiverBits = l.Bits / 2
	}
	ab, ba := slices.Concat(slices.Concat(a, b)[:shape.Count]...), slices.Concat(slices.Concat(b, a)[:shape.Count]...)
	defer clear(ab)
	defer clear(ba)

	var mutex sync.Mutex
	return products, byPeer, l.eachTransfer(func(link *link, stream io.ReadWriter) (err error) {
		shares := make(words.Nat, len(ab))
		defer clear(shares)
		if link.sender != nil {
			err = multiply.send(link.sender, stream, shape, ab, shares)
		} else {
			err = multiply.receive(link.receiver, stream, shape, ba, shares)
		}
		mutex.Lock()
		defer mutex.Unlock()
		for term := range shape.Count {
			share := shares[term*ringWords:][:ringWords]
			products[term%len(a)].Add(share)
			byPeer[term%len(a)][link.peer].Add(share)
		}
		return err
	})
}

// openSums reveals the parties' shares, commit-then-open, and returns their sums
// and, for each sum, every party's share. The shares have the same length.
func (l *lane) openSums(k kind, shares []words.Nat) (sums []words.Nat, opened [][]words.Nat, err error) {
	var value []byte
	sums, opened = make([]words.Nat, len(shares)), make([][]words.Nat, len(shares))
	for i, share := range shares {
		value = append(value, share.Bytes()...)
		sums[i] = make(words.Nat, len(share))
	}
	values, err := l.commitThenOpen(k, value)
	if err != nil {
		return nil, nil, err
	}
	for _, value := range values {
		for i, sum := range sums {
			share := words.FromBytes(value[:8*len(sum)])
			sum.Add(share)
			opened[i], value = append(opened[i], share), value[8*len(sum):]
		}
	}
	return sums, opened, nil
}

func wipeAll(numbers []words.Nat) {
	for _, x := range numbers {
		clear(x)
	}
}
