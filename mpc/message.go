package mpc

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/biprime/biprime/internal/hashing"
)

// kind says what a message is. Evidence stores messages, so new kinds go last.
type kind byte

const (
	kindCommitment kind = iota + 1
	kindCoin
	kindOT
	kindHop
	kindDivisionOffer
	kindDivisionVerdict
	kindSeal
	kindProduct
	kindGamma
	kindPower
	kindFilterVerdict
	kindTranscript
	kindSquareRoot
	kindSecondProduct
	kindSizeCommitment
	kindSizeResponse
	kindInverse
	kindNthRoot
	kindKeyPiece
	kindTrial
	kindDealtPowers
	kindHeldPowers
	kindTrialProof
	kindAccount
	kindProof
	kindAnswers
	kindLanes
)

var kindNames = [...]string{
	kindCommitment:      "commitment",
	kindCoin:            "coin",
	kindOT:              "OT header",
	kindHop:             "trial-division hop",
	kindDivisionOffer:   "divisibility test",
	kindDivisionVerdict: "trial-division verdict",
	kindSeal:            "seal",
	kindProduct:         "f_i",
	kindGamma:           "γ",
	kindPower:           "power of γ",
	kindFilterVerdict:   "filter verdict",
	kindTranscript:      "transcript comparison",
	kindSquareRoot:      "part of a square root",
	kindSecondProduct:   "share of the second product",
	kindSizeCommitment:  "part of a size commitment",
	kindSizeResponse:    "part of a size response",
	kindInverse:         "g_i",
	kindNthRoot:         "part of an N-th root",
	kindKeyPiece:        "piece of a key share",
	kindTrial:           "trial signature",
	kindDealtPowers:     "account of the pieces that it dealt",
	kindHeldPowers:      "account of the pieces that it got",
	kindTrialProof:      "proof of its trial signature",
	kindAccount:         "account",
	kindProof:           "part of the proofs",
	kindAnswers:         "answer to the proofs' challenges",
	kindLanes:           "wish for lanes",
}

func (k kind) String() string { return kindNames[k] }

// A message is its sender's transcript, its kind, the length of its payload in
// 4 bytes, and the payload. The transcript binds it to session, lane and round.
const headerSize = hashing.Size + 1 + 4

func (l *lane) frame(k kind, payload []byte) []byte {
	message := make([]byte, 0, headerSize+len(payload))
	message = append(append(message, l.transcript[:]...), byte(k))
	message = binary.BigEndian.AppendUint32(message, uint32(len(payload)))
	return append(message, payload...)
}

// checkHeader accepts the header of a message of kind k with size bytes of
// payload. The transcript comes first: a peer that a third party has told
// something else is not to blame for what it sends next.
func (l *lane) checkHeader(header []byte, sender int, k kind, size int) error {
	switch {
	case !bytes.Equal(header[:hashing.Size], l.transcript[:]):
		return &DivergedError{Party: sender}
	case kind(header[hashing.Size]) != k:
		return blame(sender, fmt.Sprintf("sent something else when its %v was due", k))
	case int64(binary.BigEndian.Uint32(header[hashing.Size+1:])) != int64(size):
		return malformed(sender, k, errLength)
	}
	return nil
}

func malformed(sender int, k kind, cause error) error {
	return blame(sender, fmt.Sprintf("sent a bad %v: %v", k, cause))
}
