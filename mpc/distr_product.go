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

// multiplier is a way for a pair to share wide products, at either end.
type multiplier struct {
	send    func(*ot.Sender, io.ReadWriter, []ot.Wide, []uint64, []uint64) error
	receive func(*ot.Receiver, io.ReadWriter, []ot.Wide, []uint64, []uint64) error
}

var (
	// unchecked serves classic's search.
	unchecked = multiplier{shapeByShape((*ot.Sender).MultiplyWide), shapeByShape((*ot.Receiver).MultiplyWide)}
	// checked serves every product on the winner.
	checked = multiplier{(*ot.Sender).MultiplyWideChecked, (*ot.Receiver).MultiplyWideChecked}
)

func shapeByShape[End *ot.Sender | *ot.Receiver](multiply func(End, io.ReadWriter, ot.Wide, []uint64, []uint64) error,
) func(End, io.ReadWriter, []ot.Wide, []uint64, []uint64) error {
	return func(end End, stream io.ReadWriter, shapes []ot.Wide, factors, shares []uint64) (err error) {
		for i := 0; i < len(shapes) && err == nil; i++ {
			size := shapes[i].Count * shapes[i].RingWords
			err, factors, shares = multiply(end, stream, shapes[i], factors[:size], shares[:size]), factors[size:], shares[size:]
		}
		return err
	}
}

// wideProduct is Σa · Σb, in the ring of a's and b's words. That is public and wide
// enough for the product, where the paper's depends on the secrets and overflows.
type wideProduct struct {
	a, b         words.Nat
	aBits, bBits int // what every party's are below
	// distrProduct sets this party's share, and the part of it that came of each peer.
	share  words.Nat
	byPeer []words.Nat
}

func (w *wideProduct) wipe() { wipeAll(append([]words.Nat{w.a, w.b, w.share}, w.byPeer...)) }

// distrProduct shares all products in one conversation with each peer.
func (l *lane) distrProduct(multiply multiplier, products ...*wideProduct) error {
	for _, w := range products {
		w.share, w.byPeer = make(words.Nat, len(w.a)), make([]words.Nat, l.Parties)
		w.share.AddMul(w.a, w.b)
		for _, link := range l.links {
			w.byPeer[link.peer] = make(words.Nat, len(w.a))
		}
	}
	shapes, ab, ba := l.crossTermsOf(products)
	defer clear(ab)
	defer clear(ba)
	var mutex sync.Mutex
	return l.eachTransfer(func(link *link, stream io.ReadWriter) (err error) {
		shares := make(words.Nat, len(ab))
		defer clear(shares)
		if link.sender != nil {
			err = multiply.send(link.sender, stream, shapes, ab, shares)
		} else {
			err = multiply.receive(link.receiver, stream, shapes, ba, shares)
		}
		mutex.Lock()
		defer mutex.Unlock()
		rest := shares
		for _, w := range slices.Repeat(products, l.crossTerms()) {
			w.share.Add(rest[:len(w.a)])
			w.byPeer[link.peer].Add(rest[:len(w.a)])
			rest = rest[len(w.a):]
		}
		return err
	})
}

// crossTermsOf returns their shapes, and this party's factors as a sender and as a receiver.
func (l *lane) crossTermsOf(products []*wideProduct) (shapes []ot.Wide, ab, ba words.Nat) {
	var sent, chosen []words.Nat
	for term, w := range slices.Repeat(products, l.crossTerms()) {
		a, b, shape := w.a, w.b, ot.Wide{RingWords: len(w.a), ReceiverBits: w.bBits, Count: 1}
		if term >= len(products) {
			a, b, shape.ReceiverBits = b, a, w.aBits
		}
		sent, chosen = append(sent, a), append(chosen, b)
		if last := len(shapes) - 1; last >= 0 && shapes[last].RingWords == shape.RingWords && shapes[last].ReceiverBits == shape.ReceiverBits {
			shapes[last].Count++
		} else {
			shapes = append(shapes, shape)
		}
	}
	return shapes, slices.Concat(sent...), slices.Concat(chosen...)
}

// productsOfShares returns each candidate's p·q, to be shared in a ring of so many words.
func (l *lane) productsOfShares(candidates []*candidate, ringWords int) []*wideProduct {
	p, q := l.factorShares(candidates, ringWords)
	products := make([]*wideProduct, len(candidates))
	for i := range products {
		products[i] = &wideProduct{a: p[i], b: q[i], aBits: l.Bits / 2, bBits: l.Bits / 2}
	}
	return products
}

func wipeAll(numbers []words.Nat) {
	for _, x := range numbers {
		clear(x)
	}
}
