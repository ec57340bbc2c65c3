package ot

import (
	"errors"
	"fmt"
)

// Wide is the shape of Count products in the ring of integers modulo
// 2^(64·RingWords), where the receiver's factors are below 2^ReceiverBits.
// RingWords is from 1 to 1024, and ReceiverBits from 1 to 64·RingWords.
type Wide struct{ RingWords, ReceiverBits, Count int }

const (
	groupRows    = 64
	maxRingWords = 1024
)

// wides are the shapes of one call, whose numbers lie one after another.
type wides []Wide

func (shapes wides) check(factors, shares []uint64) error {
	words := 0
	for _, w := range shapes {
		switch {
		case w.RingWords < 1 || w.RingWords > maxRingWords:
			return fmt.Errorf("a ring has from 1 to %d words, not %d", maxRingWords, w.RingWords)
		case w.ReceiverBits < 1 || w.ReceiverBits > 64*w.RingWords:
			return fmt.Errorf("the receiver's factors have from 1 to %d bits, not %d", 64*w.RingWords, w.ReceiverBits)
		case w.Count < 0:
			return errors.New("the number of products is negative")
		case w.Count > (maxRows/64-words)/w.RingWords:
			return errTooLarge
		}
		words += w.Count * w.RingWords
	}
	if len(factors) != words || len(shares) != words {
		return fmt.Errorf("the products take %d words, but the factors have %d and the shares %d", words, len(factors), len(shares))
	}
	return nil
}

// checkReceiverBits tests the receiver's factors, in constant time.
func (shapes wides) checkReceiverBits(factors []uint64) error {
	for _, w := range shapes {
		var excess uint64
		for i, word := range factors[:w.Count*w.RingWords] {
			excess |= word >> max(0, w.ReceiverBits-64*(i%w.RingWords))
		}
		if excess != 0 {
			return fmt.Errorf("a factor has more than %d bits", w.ReceiverBits)
		}
		factors = factors[w.Count*w.RingWords:]
	}
	return nil
}

func (shapes wides) transfers() (count int) {
	for _, w := range shapes {
		count += w.Count * w.ReceiverBits
	}
	return count
}

// numbers cuts words into one number for each product.
func (shapes wides) numbers(words []uint64) (numbers [][]uint64) {
	for _, w := range shapes {
		for range w.Count {
			numbers, words = append(numbers, words[:w.RingWords]), words[w.RingWords:]
		}
	}
	return numbers
}

// A group is the OTs for one word of one of the receiver's factors.
type group struct {
	row     int // the first
	product int // where its number starts in the factors and shares
	word    int // of the receiver's factor
	bits    int // in that word; the other rows are padding
	words   int // of the ring, from word up
	offset  int // of its corrections in their write
}

func (shapes wides) groups() (groups []group) {
	product := 0
	for _, w := range shapes {
		for range w.Count {
			for word := 0; groupRows*word < w.ReceiverBits; word++ {
				groups = append(groups, group{
					row: len(groups) * groupRows, product: product, word: word,
					bits: min(groupRows, w.ReceiverBits-groupRows*word), words: w.RingWords - word,
				})
			}
			product += w.RingWords
		}
	}
	return groups
}
