package shamir_test

import (
	"math/big"
	"slices"
	"testing"

	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/internal/shamir"
)

func TestEachGenerationGivesTheSameRoot(t *testing.T) {
	s := shamir.Scheme{Modulus: modulus, Parties: 5, Threshold: 3}
	shares, _ := partialsOf(t, s)
	for _, step := range []struct {
		dealers            []int
		parties, threshold int
	}{{[]int{0, 2, 4}, 7, 4}, {[]int{6, 1, 2, 3, 5}, 7, 4}, {[]int{3, 4, 5, 6}, 40, 27}, {rangeOf(13, 40), 2, 2}, {[]int{0, 1}, 3, 2}} {
		h, err := s.HandOver(step.dealers, step.parties, step.threshold)
		certtest.Check(t, err)
		s = h.To
		next, partials := slices.Repeat([]*big.Int{new(big.Int)}, s.Parties), []*big.Int{}
		for place, dealer := range step.dealers {
			s.Deal(h.Part(place, new(big.Int).Sub(new(big.Int).Lsh(one, uint(h.From.ShareBits())), one))) // the widest share is hidden too
			for holder, piece := range s.Deal(h.Part(place, shares[dealer])) {
				if next[holder] = new(big.Int).Add(next[holder], piece); !s.InRange(holder, piece) {
					t.Errorf("an honest piece for holder %d is out of range", holder)
				}
			}
		}
		for _, share := range next {
			partials = append(partials, s.Partial(x, share))
		}
		certtest.Check(t, s.CheckAll(x, partials))
		if again, ok := (shamir.Scheme{Modulus: modulus, Parties: s.Parties, Threshold: s.Threshold}).WithShareBits(s.ShareBits()); !ok || again != s {
			t.Errorf("W gives %+v, not %+v", again, s)
		}
		shares = next
	}
}

func rangeOf(from, to int) (holders []int) {
	for holder := from; holder < to; holder++ {
		holders = append(holders, holder)
	}
	return holders
}

func TestHandOverNeedsEnoughHolders(t *testing.T) {
	for _, dealers := range [][]int{{0, 1}, {0, 1, 1}, {0, 1, 5}} {
		if _, err := (shamir.Scheme{Modulus: modulus, Parties: 5, Threshold: 3}).HandOver(dealers, 5, 3); err == nil {
			t.Errorf("%v may deal", dealers)
		}
	}
}

func TestADealingIsJudgedInTheExponent(t *testing.T) {
	s := shamir.Scheme{Modulus: modulus, Parties: 3, Threshold: 2}
	shares, keys := partialsOf(t, s)
	h, err := s.HandOver([]int{0, 2}, 4, 3)
	certtest.Check(t, err)
	g := s.Generator(x)
	for place, dealer := range []int{0, 2} {
		judge := func(pieces []*big.Int) bool {
			var powers []*big.Int
			for _, piece := range pieces {
				powers = append(powers, h.To.Partial(g, piece))
			}
			return h.DealtRightly(place, g, keys[dealer], powers)
		}
		part := h.Part(place, shares[dealer])
		pieces := h.To.Deal(part)
		if !judge(pieces) {
			t.Errorf("honest dealer %d is guilty", dealer)
		}
		if pieces[3].Add(pieces[3], one); judge(pieces) || judge(h.To.Deal(part.Add(part, one))) {
			t.Errorf("dealer %d gets away with a wrong piece or part", dealer)
		}
		if h.To.InRange(0, one) || h.To.InRange(0, pieces[3]) {
			t.Error("a piece that is too small or too large is in range")
		}
	}
}
