// Package evidence reads, writes and checks proofs that a party broke the rules
// of a ceremony. A proof is made of the culprit's own signatures, so it needs no
// trust in whoever brings it, and no network.
//
// Anyone can cheat in a ceremony of their own, so check which ceremony a verdict
// is about. docs/evidence.md specifies the format.
package evidence

import (
	"errors"
	"fmt"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
)

// Kind is the rule that was broken.
type Kind string

const (
	// Equivocation is two different broadcasts for one round.
	Equivocation Kind = "equivocation"
	// Contradiction is an opening that does not fit its commitment, or an account
	// of a failed candidate that does not add up.
	Contradiction Kind = "contradiction"
	// Disowned is a signature on a certificate, and a denial of it.
	Disowned Kind = "disowned"
	// SignedTwice is signatures on two certificates, of which neither cites a
	// denial of the other.
	SignedTwice Kind = "signed-twice"
)

// Evidence is the case against one party. It proves nothing until Verify accepts it.
type Evidence struct {
	Kind    Kind
	Culprit peer.ID

	// For Equivocation and Contradiction:
	PublicKey crypto.PubKey // the culprit's
	Attempt   []byte        // as in a certificate
	Chunks    []Chunk

	// For Disowned one, and the denial; for SignedTwice two.
	Certificates []*cert.Certificate
	Disowning    []byte
}

// Chunk is a signed part of one of the culprit's broadcasts.
type Chunk struct {
	Lane      uint8  `json:"lane"`
	Sequence  uint32 `json:"sequence"` // of the broadcast, on its lane
	Index     uint8  `json:"index"`
	Count     uint8  `json:"count"`
	Digest    []byte `json:"digest"`
	Data      []byte `json:"data,omitempty"` // only for a Contradiction
	Signature []byte `json:"signature"`
}

// Verdict is what valid evidence proves of its culprit.
type Verdict struct {
	// Ceremony is the hash of the ceremony, as package config computes it.
	Ceremony [32]byte
	// Charge continues a sentence that starts with the culprit's name.
	Charge string
}

var errSignature = errors.New("a signature is not the culprit's")

// Verify returns an error unless e proves that its culprit broke the rules.
func (e *Evidence) Verify() (Verdict, error) {
	switch e.Kind {
	case Equivocation, Contradiction:
		return e.verifyBroadcasts()
	case Disowned, SignedTwice:
		return e.verifyCertificates()
	}
	return Verdict{}, fmt.Errorf("there is no evidence of the kind %.40q", e.Kind)
}
