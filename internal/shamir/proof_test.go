package shamir_test

import (
	"math/big"
	"testing"

	"github.com/biprime/biprime/internal/drawtest"
	"github.com/biprime/biprime/internal/shamir"
)

func trueClaim(t *testing.T) (shamir.Scheme, shamir.Claim, *big.Int) {
	s, m := shamir.Scheme{Modulus: modulus, Parties: 3, Threshold: 2}, big.NewInt(987654321)
	shares, keys := partialsOf(t, s)
	return s, shamir.Claim{Base: x, Key: keys[0], Message: m, Partial: s.Partial(m, shares[0]), Context: [][]byte{{1}}}, shares[0]
}

func TestOnlyATrueClaimHasAProof(t *testing.T) {
	s, claim, share := trueClaim(t)
	proof := s.Prove(claim, share)
	if !s.VerifyProof(claim, proof) {
		t.Fatal("a true proof fails")
	}
	other := new(big.Int).Add(share, one)
	for name, alter := range map[string]func(*shamir.Claim){
		"partial": func(c *shamir.Claim) { c.Partial = s.Partial(c.Message, other) },
		"key":     func(c *shamir.Claim) { c.Key = s.Partial(x, other) },
		"no unit": func(c *shamir.Claim) { c.Partial = p },
	} {
		wrong := claim
		alter(&wrong)
		if s.VerifyProof(wrong, proof) || s.VerifyProof(wrong, s.Prove(wrong, share)) || s.VerifyProof(wrong, s.Prove(wrong, other)) {
			t.Errorf("a wrong %s passes", name)
		}
	}
	// Adding a multiple of the group's order changes neither commitment.
	order := new(big.Int).Mul(new(big.Int).Sub(p, one), new(big.Int).Sub(q, one))
	large := new(big.Int).Lsh(order, uint(s.ShareBits()+258-order.BitLen()))
	for _, z := range []*big.Int{new(big.Int).Add(proof.Response, large), new(big.Int).Sub(new(big.Int).Mod(proof.Response, order), order)} {
		if s.VerifyProof(claim, shamir.Proof{Challenge: proof.Challenge, Response: z}) {
			t.Errorf("a response of %d bits and the sign %d passes", z.BitLen(), z.Sign())
		}
	}
	if claim.Context = [][]byte{{2}}; s.VerifyProof(claim, proof) {
		t.Error("a proof passes in another context")
	}
}

// Were the partial not hashed, a holder could commit to h^r·u, and then solve for
// a wrong partial that explains u. Moving a true proof to another partial with the
// same commitments, as the factors allow, shows whether it is.
func TestTheChallengeCoversThePartial(t *testing.T) {
	s, claim, share := trueClaim(t)
	order := new(big.Int).Mul(new(big.Int).Sub(p, one), new(big.Int).Sub(q, one))
	var twist *big.Int
	var small int64
	for small = 3; twist == nil || twist.Cmp(one) == 0; small += 2 {
		if quotient, rest := new(big.Int).QuoRem(order, big.NewInt(small), new(big.Int)); rest.Sign() == 0 {
			twist = new(big.Int).Exp(x, quotient.Rsh(quotient, 1), modulus)
			twist.Exp(twist, big.NewInt(2), modulus)
		}
	}
	for {
		proof := s.Prove(claim, share)
		if new(big.Int).Exp(twist, new(big.Int).SetBytes(proof.Challenge[:]), modulus).Cmp(one) == 0 {
			claim.Partial = twist.Mod(twist.Mul(twist, claim.Partial), modulus)
			if s.VerifyProof(claim, proof) {
				t.Error("one proof holds for two partials")
			}
			return
		}
	}
}

func TestTheMaskIsDrawn(t *testing.T) {
	s, claim, share := trueClaim(t)
	var masks, challenges []*big.Int
	for range drawtest.Samples {
		proof := s.Prove(claim, share)
		c := new(big.Int).SetBytes(proof.Challenge[:])
		masks, challenges = append(masks, new(big.Int).Sub(proof.Response, new(big.Int).Mul(c, share))), append(challenges, c)
	}
	drawtest.Check(t, "r", s.ShareBits()+256, masks)
	drawtest.Check(t, "c", 128, challenges)
}

// The pieces of 0 at 1, 2 and 3 give the three random coefficients of a cubic.
func TestEveryCoefficientIsDrawn(t *testing.T) {
	for _, growth := range []int{0, 25} {
		s := shamir.Scheme{Modulus: modulus, Parties: 4, Threshold: 4, Growth: growth}
		var drawn [3][]*big.Int
		for range drawtest.Samples {
			f := s.Deal(new(big.Int))
			for j, row := range [3][3]int64{{18, -9, 2}, {-15, 12, -3}, {3, -3, 1}} {
				sixfold := new(big.Int)
				for i, weight := range row {
					sixfold.Add(sixfold, new(big.Int).Mul(f[i], big.NewInt(weight)))
				}
				drawn[j] = append(drawn[j], sixfold.Quo(sixfold, big.NewInt(6)))
			}
		}
		w := modulusBits + 320 + 8*growth + big.NewInt(24).BitLen() + 145
		for _, samples := range drawn {
			drawtest.Check(t, "a coefficient", w, samples)
		}
		drawtest.Check(t, "the coefficients", w, append(append(drawn[0], drawn[1]...), drawn[2]...))
	}
}
