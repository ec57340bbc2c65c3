package proof

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/big"

	"github.com/biprime/biprime/internal/arith/primes"
)

const (
	squareLabel = "biprime/1/square"
	nthLabel    = "biprime/1/nth"

	// spareBytes beyond the length of N keep the bias of a reduction under 2^-128.
	spareBytes = 16
)

// SquareChallengeVarTime returns γ_i, whose Jacobi symbol is +1. It needs
// n ≡ 5 (mod 8), where (2/n) = −1, and fails if the hash is no unit modulo n.
func SquareChallengeVarTime(n *big.Int, i int) (*big.Int, error) {
	h := challenge(squareLabel, n, i)
	switch primes.JacobiVarTime(h, n) {
	case 0:
		return nil, fmt.Errorf("challenge %d has a factor in common with the modulus", i)
	case -1:
		h.Lsh(h, 1).Mod(h, n)
	}
	return h, nil
}

// SquareChallengesVarTime returns γ_0 to γ_(count−1).
func SquareChallengesVarTime(n *big.Int, count int) ([]*big.Int, error) {
	gammas := make([]*big.Int, count)
	for i := range gammas {
		var err error
		if gammas[i], err = SquareChallengeVarTime(n, i); err != nil {
			return nil, err
		}
	}
	return gammas, nil
}

// NthChallenge returns y_i.
func NthChallenge(n *big.Int, i int) *big.Int {
	return challenge(nthLabel, n, i)
}

// challenge is SHA-256(label ‖ 0 ‖ n ‖ i ‖ j) for j = 0, 1, …, reduced modulo n.
func challenge(label string, n *big.Int, i int) *big.Int {
	modulus := n.Bytes()
	prefix := append(append([]byte(label), 0), modulus...)
	prefix = binary.BigEndian.AppendUint32(prefix, uint32(i))

	length := len(modulus) + spareBytes
	stream := make([]byte, 0, length+sha256.Size)
	for j := uint32(0); len(stream) < length; j++ {
		block := sha256.Sum256(binary.BigEndian.AppendUint32(prefix, j))
		stream = append(stream, block[:]...)
	}
	h := new(big.Int).SetBytes(stream[:length])
	return h.Mod(h, n)
}
