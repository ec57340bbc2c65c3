package mpc

import (
	"crypto/subtle"
	"io"

	"github.com/biprime/biprime/ot"
)

// The two functions here take each party's residues of some draws, and report
// for each draw whether any β divides the sum.

// offerSize is how much of an OT message the test compares. A draw is dropped
// by mistake with probability 2^−64 for each β, which harms nothing.
const offerSize = 8

// divisibleByOT is the paper's two-party "β-divisibility test". In a random
// 1-out-of-β OT the receiver learns r_a for a = −p_2 mod β. The sender tells it
// r_b for b = p_1 mod β. They are equal if β divides p_1 + p_2, and otherwise
// r_b is just a random string.
func (l *lane) divisibleByOT(residues table) ([]bool, error) {
	link, draws := l.links[0], len(residues[0].values)
	var runs []ot.Run
	choices := make([]uint16, 0, residues.size())
	for _, c := range residues {
		runs = append(runs, ot.Run{Modulus: uint16(c.beta.Int()), Count: draws})
		for _, value := range c.values {
			if link.receiver != nil {
				value = c.beta.Neg(value)
			}
			choices = append(choices, value)
		}
	}
	defer clear(choices)

	mine, err := l.chooseMessages(runs, choices)
	if err != nil {
		return nil, err
	}
	defer clear(mine)
	if link.sender != nil {
		if err := l.send(link, kindDivisionOffer, mine); err != nil {
			return nil, err
		}
		return l.shareVerdicts(make([]bool, draws))
	}
	theirs, err := l.receive(link, kindDivisionOffer, len(mine))
	if err != nil {
		return nil, err
	}
	divisible := make([]bool, draws)
	for i := range choices {
		if at := i * offerSize; subtle.ConstantTimeCompare(mine[at:at+offerSize], theirs[at:at+offerSize]) == 1 {
			divisible[i%draws] = true
		}
	}
	return l.shareVerdicts(divisible)
}

// chooseMessages runs the 1-out-of-β OTs and returns, at either end, the
// messages at that end's choices.
func (l *lane) chooseMessages(runs []ot.Run, choices []uint16) ([]byte, error) {
	var messages [][16]byte
	err := l.eachTransfer(func(link *link, stream io.ReadWriter) (err error) {
		if link.receiver != nil {
			messages, err = link.receiver.OneOfN(stream, runs, choices)
			return err
		}
		offers, err := link.sender.OneOfN(stream, runs)
		if err != nil {
			return err
		}
		defer offers.Wipe()
		messages = offers.Pick(choices)
		return nil
	})
	defer clear(messages)
	short := make([]byte, 0, offerSize*len(messages))
	for i := range messages {
		short = append(short, messages[i][:offerSize]...)
	}
	return short, err
}

// divisibleByTree is the paper's test for more than two parties. It adds up the
// residues in the clear, so each root learns p mod β. That is why params gives
// it only a few primes.
func (l *lane) divisibleByTree(residues table) ([]bool, error) {
	byRoot, hops, err := l.sumUpTrees(residues)
	wipeHops(hops)
	if err != nil {
		return nil, err
	}
	divisible := make([]bool, len(residues[0].values))
	for _, sums := range byRoot[l.Self] {
		for i, sum := range sums.values {
			if sum == 0 {
				divisible[i] = true
			}
		}
	}
	return l.shareVerdicts(divisible)
}

// shareVerdicts broadcasts ⊥ or ⊤ for each draw, and returns the draws that
// any party found divisible.
func (l *lane) shareVerdicts(mine []bool) ([]bool, error) {
	verdicts, err := l.round(kindDivisionVerdict, encodeFlags(mine))
	if err != nil {
		return nil, err
	}
	divisible := make([]bool, len(mine))
	for sender, verdict := range verdicts {
		flags, err := decodeFlags(verdict, len(divisible))
		if err != nil {
			return nil, malformed(sender, kindDivisionVerdict, err)
		}
		for i, found := range flags {
			divisible[i] = divisible[i] || found
		}
	}
	return divisible, nil
}
