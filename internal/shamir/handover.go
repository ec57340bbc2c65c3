package shamir

import (
	"fmt"
	"math/big"
)

// MaxShareBits limits how far resharing may widen a share.
const MaxShareBits = 1 << 15

// A Handover is the public plan by which some holders, the dealers, share the key
// anew (Desmedt and Jajodia, 1997; over the integers, Rabin, 1998).
//
// With Lagrange weights w_i, Σ w_i·s_i = k·d. With a·k + b·e = 1, the parts
// a·w_i·s_i and b sum to a·k·d + b, which inverts e as d does. So the new shares
// have the usual form, and no factor piles up from one generation to the next.
type Handover struct {
	From, To Scheme
	factors  []*big.Int // a·w_i, for each dealer in turn
	offset   *big.Int   // b, which the first dealer adds
}

// HandOver plans a sharing among so many parties. The dealers are at least
// Threshold different holders.
func (s Scheme) HandOver(dealers []int, parties, threshold int) (*Handover, error) {
	if len(dealers) < s.Threshold {
		return nil, fmt.Errorf("there are %d dealers, and the key needs %d", len(dealers), s.Threshold)
	}
	if err := s.checkDistinct(dealers); err != nil {
		return nil, err
	}
	weights, scale := lagrangeAtZero(dealers)
	k, e := scale.Mul(scale, s.delta()), big.NewInt(Exponent)
	a := new(big.Int).ModInverse(k, e)
	b := k.Sub(big.NewInt(1), k.Mul(k, a))
	h := &Handover{From: s, To: Scheme{Modulus: s.Modulus, Parties: parties, Threshold: threshold}, offset: b.Quo(b, e)}
	partBits := 0
	for _, weight := range weights {
		h.factors = append(h.factors, weight.Mul(weight, a))
		bound := new(big.Int).Lsh(new(big.Int).Abs(weight), uint(s.ShareBits()))
		partBits = max(partBits, bound.Add(bound, new(big.Int).Abs(b)).BitLen())
	}
	h.To.Growth = (partBits - h.To.partBits() + 7) / 8
	if bits := h.To.ShareBits(); bits > MaxShareBits {
		return nil, fmt.Errorf("the new shares would have %d bits, and the limit is %d: it is time for a new key", bits, MaxShareBits)
	}
	return h, nil
}

// Part returns what the dealer at that place in the list is to deal with To. It
// gives the share away. It uses math/big, which is not constant-time.
func (h *Handover) Part(place int, share *big.Int) *big.Int {
	// Sized in advance, so that growing leaves no copy behind.
	part := new(big.Int).SetBits(make([]big.Word, 0, h.To.partBits()/32+4))
	part.Mul(h.factors[place], share)
	return part.Add(part, h.offsetOf(place))
}

// DealtRightly reports whether powers, which are To.Partial(g, piece) for every
// new holder, come from a polynomial that shares the dealer's true part. The
// dealer's verification key is for the base x, and g is From.Generator(x). All
// must be units.
func (h *Handover) DealtRightly(place int, g, key *big.Int, powers []*big.Int) bool {
	to := h.To
	if !to.differencesVanish(powers) {
		return false
	}
	// Σ weights·pieces = scale·Δ·part, and key² = g^share.
	weights, scale := lagrangeAtZero(firstHolders(to.Threshold))
	k := scale.Mul(scale, to.delta()).Mul(scale, to.delta()).Lsh(scale, 1)
	want := to.productOfPowers([]*big.Int{to.multiply(key, key), g},
		[]*big.Int{new(big.Int).Mul(k, h.factors[place]), new(big.Int).Mul(k, h.offsetOf(place))})
	return to.productOfPowers(powers[:to.Threshold], weights).Cmp(want) == 0
}

func (h *Handover) offsetOf(place int) *big.Int {
	if place == 0 {
		return h.offset
	}
	return new(big.Int)
}
