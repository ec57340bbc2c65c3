package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/internal/shamir"
)

const failedTrial = "the new shares fail their trial signature"

// findCheater returns the error for a failed trial. Both ends show each piece, but
// only as g^(2Δ′·piece), with the g of the previous verification keys. Anyone who
// holds t′−1 of a dealer's pieces could compute those powers from its verification
// key, so they tell a coalition nothing.
func (r *resharing) findCheater(x *big.Int, keys []*big.Int) error {
	if !r.terms.verifiable() {
		return blame(Unknown, failedTrial+", and the old ones have no verification keys")
	}
	g := r.From.Generator(r.terms.Key.TrialBase)
	var dealers []int
	for _, dealer := range r.terms.Dealers {
		dealers = append(dealers, dealer.Party)
	}
	dealt, err := r.showPowers(kindDealtPowers, g, r.dealt, dealers, len(r.terms.Holders))
	if err != nil {
		return err
	}
	held, err := r.showPowers(kindHeldPowers, g, r.received, r.terms.Holders, len(dealers))
	if err != nil {
		return err
	}
	claims := make([]shamir.Claim, len(keys))
	for holder := range claims {
		claims[holder] = r.trialClaim(holder, g, held[holder], x, keys[holder])
	}
	proofs, err := r.showProofs(claims)
	if err != nil {
		return err
	}
	// Nobody is named on the strength of what only this party was told.
	if err := r.compareTranscripts(); err != nil {
		return err
	}
	for place, dealer := range r.terms.Dealers {
		if !r.DealtRightly(place, g, r.terms.Key.VerificationKeys[dealer.Holder], dealt[place]) {
			return blame(dealer.Party, "dealt pieces that are no sharing of its part of the key")
		}
	}
	for holder, party := range r.terms.Holders {
		if !r.To.VerifyProof(claims[holder], proofs[holder]) {
			return blame(party, "gave a trial signature that does not come from the pieces that it says it got")
		}
	}
	return r.findDispute(dealt, held)
}

func (r *resharing) findDispute(dealt, held [][]*big.Int) error {
	for place, dealer := range r.terms.Dealers {
		for holder, party := range r.terms.Holders {
			switch {
			case dealt[place][holder].Cmp(held[holder][place]) == 0:
			case party == dealer.Party:
				return blame(party, "gave two accounts of the piece that it dealt itself")
			default:
				ends := [2]int{min(party, dealer.Party), max(party, dealer.Party)}
				return &DisputeError{Parties: ends, About: "a " + kindKeyPiece.String(), self: r.Self}
			}
		}
	}
	return blame(Unknown, failedTrial)
}

// showPowers is a round in which each of the speakers shows count pieces in the
// exponent. It returns the powers by speaker.
func (r *resharing) showPowers(k kind, g *big.Int, pieces []*big.Int, speakers []int, count int) ([][]*big.Int, error) {
	var own []*big.Int
	if slices.Contains(speakers, r.Self) {
		for _, piece := range pieces {
			own = append(own, r.To.Partial(g, piece))
		}
	}
	payloads, err := r.round(k, encodeNumbers(own, r.Bits/8))
	if err != nil {
		return nil, err
	}
	powers, moduli := make([][]*big.Int, len(speakers)), slices.Repeat([]*big.Int{r.To.Modulus}, count)
	for i, party := range speakers {
		if powers[i], err = decodeElements(payloads[party], r.Bits/8, moduli, units); err != nil {
			return nil, malformed(party, k, err)
		}
	}
	return powers, nil
}

// trialClaim says that a holder's trial signature comes from the sum of its pieces:
// the product of their powers is a verification key, for the base g.
func (r *resharing) trialClaim(holder int, g *big.Int, powers []*big.Int, x, partial *big.Int) shamir.Claim {
	key := big.NewInt(1)
	for _, power := range powers {
		key = mulMod(key, power, r.To.Modulus)
	}
	return shamir.Claim{Base: g, Key: key, Message: x, Partial: partial, Context: [][]byte{slices.Clone(r.transcript[:]), hashing.Int(holder)}}
}

// showProofs returns each new holder's proof of its claim.
func (r *resharing) showProofs(claims []shamir.Claim) (proofs []shamir.Proof, err error) {
	var own []byte
	if holder := r.terms.holderPlace(r.Self); holder >= 0 {
		proof := r.To.Prove(claims[holder], r.keyShare)
		own = slices.Concat(proof.Challenge[:], proof.Response.FillBytes(make([]byte, r.To.ResponseBytes())))
	}
	payloads, err := r.round(kindTrialProof, own)
	if err != nil {
		return nil, err
	}
	for _, party := range r.terms.Holders {
		payload := payloads[party]
		if len(payload) != shamir.ChallengeBytes+r.To.ResponseBytes() {
			return nil, malformed(party, kindTrialProof, errLength)
		}
		proofs = append(proofs, shamir.Proof{
			Challenge: [shamir.ChallengeBytes]byte(payload), Response: new(big.Int).SetBytes(payload[shamir.ChallengeBytes:]),
		})
	}
	return proofs, nil
}
