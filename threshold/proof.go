package threshold

import (
	"math/big"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/internal/shamir"
)

// claim says that the partial is target raised to its holder's share. The
// certificate's digest fixes the base and the verification key.
func (k key) claim(p *Partial, target *big.Int) shamir.Claim {
	return shamir.Claim{
		Base: k.base, Message: target, Partial: p.value,
		Context: [][]byte{k.certificate[:], hashing.Int(p.Holder()), []byte(p.request.padding), []byte(hashAlgorithms[p.request.hash].name)},
	}
}

// proves reports whether the partial's proof holds for the verification key.
func (k key) proves(p *Partial, verificationKey *big.Int) bool {
	target, err := k.target(p.request)
	claim := k.claim(p, target)
	claim.Key = verificationKey
	return err == nil && k.VerifyProof(claim, p.proof)
}
