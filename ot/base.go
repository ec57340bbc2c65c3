package ot

// The base OTs are the batched endemic OT of McQuoid, Rosulek and Roy,
// "Batching Base Oblivious Transfers" (2021), with Diffie-Hellman over
// ristretto255 and the programmable-once function of Masny and Rindal (2019).
// The roles are reversed: the extension's receiver is the sender here.
//
// The sender publishes one point A = a·G. For each OT the receiver sends two
// points r₀, r₁, which define B₀ = r₀ + H(r₁) and B₁ = r₁ + H(r₀). It can know
// the logarithm of only one of these. Key c is a hash of a·B_c.

import (
	"io"

	"github.com/gtank/ristretto255"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/ot/internal/kernel"
)

const (
	baseOTs    = kernel.TileColumns
	pointBytes = 32
	pairBytes  = 2 * pointBytes
)

type digest = [hashing.Size]byte

// baseOffered is the result of the base OTs for their sender.
type baseOffered struct {
	transcript digest
	keys       [baseOTs][2]block
}

// baseChosen is the result of the base OTs for their receiver.
type baseChosen struct {
	transcript digest
	keys       [baseOTs]block
}

func sendBase(rw io.ReadWriter, session []byte) (*baseOffered, error) {
	secret := randomScalar()
	defer secret.Zero()
	public := ristretto255.NewIdentityElement().ScalarBaseMult(secret).Bytes()
	if err := send(rw, "the base-OT key", public); err != nil {
		return nil, err
	}
	pairs := make([]byte, baseOTs*pairBytes)
	if err := receive(rw, "the base-OT points", pairs); err != nil {
		return nil, err
	}
	base := &baseOffered{transcript: baseTranscript(session, public, pairs)}
	for i := range baseOTs {
		pair := [2][]byte{pairs[i*pairBytes:][:pointBytes], pairs[i*pairBytes+pointBytes:][:pointBytes]}
		for choice := range byte(2) {
			point, err := decodePoint(pair[choice])
			if err != nil {
				clear(base.keys[:])
				return nil, err
			}
			point.Add(point, hashToPoint(session, public, i, choice, pair[1-choice]))
			base.keys[i][choice] = baseKey(base.transcript, i, choice, point.ScalarMult(secret, point))
		}
	}
	return base, nil
}

func receiveBase(rw io.ReadWriter, session []byte, choices *block) (*baseChosen, error) {
	public := make([]byte, pointBytes)
	if err := receive(rw, "the base-OT key", public); err != nil {
		return nil, err
	}
	publicPoint, err := decodePoint(public)
	if err != nil {
		return nil, err
	}
	var secrets [baseOTs]ristretto255.Scalar
	defer clear(secrets[:])
	pairs := make([]byte, 0, baseOTs*pairBytes)
	for i := range secrets {
		secret := randomScalar()
		secrets[i].Set(secret)
		secret.Zero()
		pairs = append(pairs, programPair(session, public, i, bitOf(choices, i), &secrets[i])...)
	}
	if err := send(rw, "the base-OT points", pairs); err != nil {
		return nil, err
	}
	base := &baseChosen{transcript: baseTranscript(session, public, pairs)}
	shared := ristretto255.NewIdentityElement()
	for i := range secrets {
		base.keys[i] = baseKey(base.transcript, i, bitOf(choices, i), shared.ScalarMult(&secrets[i], publicPoint))
	}
	shared.Set(publicPoint)
	return base, nil
}

// programPair returns r₀ and r₁ such that B_choice = secret·G. They are
// uniform and independent, whatever the choice.
func programPair(session, public []byte, index int, choice byte, secret *ristretto255.Scalar) []byte {
	var uniform [64]byte
	defer clear(uniform[:])
	fillRandom(uniform[:])
	other := pointFrom(&uniform).Bytes()
	point := ristretto255.NewIdentityElement().ScalarBaseMult(secret)
	chosen := point.Subtract(point, hashToPoint(session, public, index, choice, other)).Bytes()
	swapIf(choice, chosen, other)
	return append(chosen, other...)
}

func baseTranscript(session, public, pairs []byte) digest {
	return hashing.Sum("biprime/1/ot/base-transcript", session, public, pairs)
}

// baseKey hashes the index and the choice too: the batch shares one A, so a
// receiver that repeats a pair would otherwise make two keys equal.
func baseKey(transcript digest, index int, choice byte, shared *ristretto255.Element) block {
	encoded := shared.Bytes()
	defer clear(encoded)
	sum := hashing.Sum("biprime/1/ot/base-key", transcript[:], hashing.Int(index), []byte{choice}, encoded)
	return block(sum[:])
}

func hashToPoint(session, public []byte, index int, choice byte, other []byte) *ristretto255.Element {
	var uniform [64]byte
	for half := range byte(2) {
		sum := hashing.Sum("biprime/1/ot/base-point", session, public, hashing.Int(index), []byte{choice, half}, other)
		copy(uniform[half*hashing.Size:], sum[:])
	}
	return pointFrom(&uniform)
}

func decodePoint(encoded []byte) (*ristretto255.Element, error) {
	point, err := ristretto255.NewIdentityElement().SetCanonicalBytes(encoded)
	if err != nil {
		return nil, cheat("a base-OT point is not in the group")
	}
	if point.Equal(ristretto255.NewIdentityElement()) == 1 {
		return nil, cheat("a base-OT point is the identity")
	}
	return point, nil
}

func pointFrom(uniform *[64]byte) *ristretto255.Element {
	point, err := ristretto255.NewIdentityElement().SetUniformBytes(uniform[:])
	if err != nil {
		panic(err) // only a wrong length fails
	}
	return point
}

func randomScalar() *ristretto255.Scalar {
	var uniform [64]byte
	defer clear(uniform[:])
	fillRandom(uniform[:])
	scalar, err := ristretto255.NewScalar().SetUniformBytes(uniform[:])
	if err != nil {
		panic(err) // only a wrong length fails
	}
	return scalar
}
