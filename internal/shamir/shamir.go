// Package shamir shares an RSA private exponent d by Shamir's scheme over the
// integers, and takes e-th roots from the shares without assembling d.
//
// Nobody knows φ(N), so nothing can be reduced or divided in the exponent.
// Dealing follows Rabin (1998): the constant term is Δ·d with Δ = n!, and the
// other coefficients are wide enough to drown it. Partials and their
// combination follow Shoup (2000), which Damgård and Koprowski (2001) carry over
// to moduli made without a dealer.
//
// Holders are numbered from 0, and holder i has the point i+1.
package shamir

import (
	"crypto/rand"
	"math/big"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/internal/arith/words"
)

const (
	// Exponent is the public exponent e. It is a prime above any number of
	// parties, and so prime to Δ.
	Exponent = 65537

	partSlackBits = 320 // by which a part of d may exceed the modulus
	hidingBits    = 128
	partiesBits   = 8 // there are at most 2^8 parties
)

// Scheme is the public description of a sharing. It needs an odd Modulus of 64
// to 4096 bits, and 2 ≤ Threshold ≤ Parties ≤ 256.
type Scheme struct {
	Modulus   *big.Int
	Parties   int
	Threshold int
	// Growth is by how many bytes parts, pieces and shares are wider than at key
	// generation. A Handover sets it.
	Growth int
}

// Deal shares one party's additive part of d, which may be negative, and
// returns a piece for each holder, in [0, 2^(8·PieceBytes)). A holder's share is
// the sum of the pieces that all parties deal to it. Deal panics unless
// |part| < 2^(bits+320+8·Growth), since a larger one would not be hidden. It
// uses math/big, which is not constant-time.
func (s Scheme) Deal(part *big.Int) []*big.Int {
	if part.BitLen() > s.partBits() {
		panic("shamir: the part is too large to hide")
	}
	coefficients := make([]*big.Int, s.Threshold)
	coefficients[0] = new(big.Int).Mul(s.delta(), part)
	for j := 1; j < s.Threshold; j++ {
		coefficients[j] = s.randomCoefficient()
	}
	pieces := make([]*big.Int, s.Parties)
	for holder := range pieces {
		pieces[holder] = s.evaluate(coefficients, holder+1)
	}
	words.Wipe(coefficients...)
	return pieces
}

// coefficientBits is the w for which coefficients are uniform in [2^w, 2^(w+1)).
//
// Adding Δ·δ·∏(1 − X/i), over a coalition's t−1 points i, moves the part by δ
// and leaves the coalition's pieces as they are. That polynomial has integer
// coefficients, whose magnitudes sum to at most Δ·|δ|·t. So the pieces of two
// parts are within Δ·|δ|·t/2^w in statistical distance, and those of all n
// dealers within n times that: under 2^-128.
func (s Scheme) coefficientBits() int {
	return s.delta().BitLen() + (s.partBits() + 1) + 2*partiesBits + hidingBits
}

// randomCoefficient sets the top bit, which outweighs a negative constant term
// and keeps every piece positive.
func (s Scheme) randomCoefficient() *big.Int {
	w := s.coefficientBits()
	random := make([]byte, w/8+1)
	defer clear(random)
	_, _ = rand.Read(random) // never fails
	top := byte(1) << (w % 8)
	random[0] = random[0]&(top-1) | top
	return new(big.Int).SetBytes(random)
}

// evaluate is Horner's rule, in buffers that never grow and so leave no copies.
func (s Scheme) evaluate(coefficients []*big.Int, point int) *big.Int {
	room := s.PieceBytes()/4 + 4
	value := new(big.Int).SetBits(make([]big.Word, 0, room))
	product := new(big.Int).SetBits(make([]big.Word, 0, room))
	defer words.Wipe(product)
	x := big.NewInt(int64(point))
	for j := len(coefficients) - 1; j >= 0; j-- {
		value.Add(product.Mul(value, x), coefficients[j])
	}
	return value
}

// PieceBytes is the length that holds any piece: with every coefficient under
// 2^(w+1), a piece is under 2^(w+1)·2·n^(t−1).
func (s Scheme) PieceBytes() int {
	power := new(big.Int).Exp(big.NewInt(int64(s.Parties)), big.NewInt(int64(s.Threshold-1)), nil)
	return (s.coefficientBits() + 2 + power.BitLen() + 7) / 8
}

// ShareBytes is the length that holds any sum of up to 256 pieces.
func (s Scheme) ShareBytes() int {
	return s.PieceBytes() + partiesBits/8
}

// Share adds up the pieces dealt to one holder, in a buffer that never grows and
// so leaves no copies.
func (s Scheme) Share(pieces []*big.Int) *big.Int {
	share := new(big.Int).SetBits(make([]big.Word, 0, s.ShareBytes()/4+2))
	for _, piece := range pieces {
		share.Add(share, piece)
	}
	return share
}

// ShareBits is the W for which every share is below 2^W.
func (s Scheme) ShareBits() int { return 8 * s.ShareBytes() }

// WithShareBits returns the scheme whose Growth gives that W, if there is one.
func (s Scheme) WithShareBits(w int) (scheme Scheme, ok bool) {
	s.Growth += (w - s.ShareBits()) / 8
	return s, s.Growth >= 0 && w%8 == 0 && w <= MaxShareBits
}

// InRange reports whether Deal could have given that piece to the holder. The
// constant term lies within ±2^w, and each other coefficient in [2^w, 2^(w+1)).
func (s Scheme) InRange(holder int, piece *big.Int) bool {
	powers, point := new(big.Int), big.NewInt(int64(holder+1))
	for range s.Threshold - 1 {
		powers.Add(powers, big.NewInt(1)).Mul(powers, point)
	}
	top := new(big.Int).Rsh(piece, uint(s.coefficientBits()))
	defer words.Wipe(top)
	return top.Cmp(new(big.Int).Sub(powers, big.NewInt(1))) >= 0 && top.Cmp(powers.Lsh(powers, 1)) <= 0
}

// Partial returns x^(2Δ·share), in constant time in the share, which must fit
// ShareBytes. Thanks to the factor Δ, anyone with the root of x and t−1 shares
// could compute every partial: so partials tell a coalition nothing but the root.
func (s Scheme) Partial(x, share *big.Int) *big.Int {
	base := new(big.Int).Exp(x, new(big.Int).Lsh(s.delta(), 1), s.Modulus)
	exponent := share.FillBytes(make([]byte, s.ShareBytes()))
	defer clear(exponent)
	return modexp.Batch([]modexp.Job{{Base: base, Modulus: s.Modulus, Exponent: exponent}})[0]
}

func (s Scheme) partBits() int {
	return s.Modulus.BitLen() + partSlackBits + 8*s.Growth
}

// delta is Δ = n!.
func (s Scheme) delta() *big.Int {
	return new(big.Int).MulRange(1, int64(s.Parties))
}
