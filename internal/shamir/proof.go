package shamir

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/hashing"
)

const (
	// ChallengeBytes is the length of a proof's challenge.
	ChallengeBytes = 16
	// maskBits is by how much the mask r is wider than a share. It hides the share
	// times a challenge to a statistical distance of 2^−128.
	maskBits = 8*ChallengeBytes + hidingBits
)

// TrialBase returns the x whose partials serve as verification keys. It is a
// hash, so nobody gets a root of their choice. Terms are what else it binds.
func (s Scheme) TrialBase(seed [hashing.Size]byte, terms ...[]byte) *big.Int {
	fields := append([][]byte{s.Modulus.Bytes(), hashing.Int(s.Parties), hashing.Int(s.Threshold), seed[:]}, terms...)
	x := new(big.Int).SetBytes(hashing.Expand(len(fields[0])+16, "biprime/2/trial", fields...))
	return x.Mod(x, s.Modulus)
}

// A Claim is that one share gives both Key, as the partial of Base, and Partial,
// as that of Message: each up to a square root of 1, which Combine squares away.
type Claim struct {
	Base, Key        *big.Int // Context must fix these two
	Message, Partial *big.Int
	Context          [][]byte
}

// Proof is Shoup's (2000, section 3) that two discrete logarithms are equal, in
// a group of unknown order. Our primes are not safe, so it is sound under the
// assumptions of Damgård and Koprowski (2001): chiefly that nobody finds an
// element of small order other than −1. Whoever has the factors can cheat it.
type Proof struct {
	Challenge [ChallengeBytes]byte // c
	Response  *big.Int             // z = share·c + r
}

// Prove does not use claim.Key. It is constant-time in the mask, and in all but
// the length of the share.
func (s Scheme) Prove(claim Claim, share *big.Int) Proof {
	length := words.For(s.responseBits())
	r, secret := words.Random(s.ShareBits()+maskBits), words.FromBigVarTime(share, length)
	exponent := r.Bytes()
	defer func() { clear(r); clear(secret); clear(exponent) }()
	commitments := modexp.Batch([]modexp.Job{
		{Base: s.Generator(claim.Base), Modulus: s.Modulus, Exponent: exponent},
		{Base: s.Generator(claim.Message), Modulus: s.Modulus, Exponent: exponent},
	})
	c := s.challenge(claim, commitments[0], commitments[1])
	z := r.Widen(length)
	z.AddMul(secret, words.FromBytes(c[:]))
	return Proof{c, z.BigVarTime()}
}

// VerifyProof recomputes the challenge from g^z·Key^(−2c) and h^z·Partial^(−2c).
func (s Scheme) VerifyProof(claim Claim, proof Proof) bool {
	z := proof.Response
	if z == nil || z.Sign() < 0 || z.BitLen() > s.responseBits() ||
		!s.allUnits([]*big.Int{claim.Base, claim.Key, claim.Message, claim.Partial}) {
		return false
	}
	c := new(big.Int).SetBytes(proof.Challenge[:])
	exponents := []*big.Int{z, c.Neg(c.Lsh(c, 1))}
	return proof.Challenge == s.challenge(claim,
		s.productOfPowers([]*big.Int{s.Generator(claim.Base), claim.Key}, exponents),
		s.productOfPowers([]*big.Int{s.Generator(claim.Message), claim.Partial}, exponents))
}

// ResponseBytes is the length that holds any response.
func (s Scheme) ResponseBytes() int { return (s.responseBits() + 7) / 8 }

func (s Scheme) responseBits() int { return s.ShareBits() + maskBits + 1 }

// Generator returns x^(4Δ), which raised to a share is the square of its partial.
func (s Scheme) Generator(x *big.Int) *big.Int {
	return new(big.Int).Exp(x, new(big.Int).Lsh(s.delta(), 2), s.Modulus)
}

// Fits reports whether share gives the verification key, for the base x.
func (s Scheme) Fits(share, x, key *big.Int) bool {
	if share.Sign() < 0 || share.BitLen() > s.ShareBits() {
		return false
	}
	own := s.Partial(x, share)
	return s.multiply(own, own).Cmp(s.multiply(key, key)) == 0
}

func (s Scheme) challenge(claim Claim, gr, hr *big.Int) [ChallengeBytes]byte {
	sum := hashing.Sum("biprime/2/partial-proof", slices.Concat(claim.Context,
		[][]byte{claim.Message.Bytes(), s.multiply(claim.Partial, claim.Partial).Bytes(), gr.Bytes(), hr.Bytes()})...)
	return [ChallengeBytes]byte(sum[:])
}
