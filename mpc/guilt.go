package mpc

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/biprime/biprime/internal/hashing"
)

// Convict checks, with no other knowledge of a run, whether broadcasts prove that
// party broke the protocol: they are a commitment and an opening that does not fit
// it, or an account that contradicts itself. It returns what the party did, as a
// FaultError's Reason, or "" if they prove nothing.
//
// The caller must make sure that party sent them, under that index, one directly
// after another on one lane of one run. Nothing that an honest party sends in that
// way convicts it.
func Convict(party int, broadcasts [][]byte) string {
	var kinds []kind
	var payloads [][]byte
	for _, message := range broadcasts {
		if len(message) < headerSize {
			return ""
		}
		kinds, payloads = append(kinds, kind(message[hashing.Size])), append(payloads, message[headerSize:])
	}
	switch last := len(kinds) - 1; {
	case last < 0:
		return ""
	case kinds[0] == kindAccount:
		return contradictionIn(party, kinds, payloads)
	case isOpening(kinds) && len(payloads[0]) >= hashing.Size:
		c := commitments{kind: kinds[last], round: [hashing.Size]byte(broadcasts[0])}
		if !bytes.Equal(c.digest(party, payloads[last]), payloads[0][:hashing.Size]) {
			return c.broken()
		}
	}
	return ""
}

// isOpening reports whether an honest party's messages of these kinds must begin
// with a commitment and end with its opening. Stored evidence can have kinds that
// are now sent only as parts of others.
func isOpening(kinds []kind) bool {
	switch last := kinds[len(kinds)-1]; last {
	case kindSeal:
		return len(kinds) == 2
	case kindCoin, kindProduct, kindSecondProduct, kindSizeResponse, kindInverse:
		return slices.Equal(kinds, []kind{kindCommitment, last})
	case kindSquareRoot, kindSizeCommitment, kindNthRoot, kindTrial, kindProof, kindAnswers:
		return slices.Equal(kinds, []kind{kindCommitment, kindTranscript, last})
	}
	return false
}

func contradictionIn(party int, kinds []kind, parts [][]byte) string {
	var data []byte
	for i, part := range parts {
		if kinds[i] != kindAccount || len(part) == 0 || int(part[0]) != i {
			return ""
		}
		data = append(data, part[1:]...)
	}
	a, err := parseAccount(data)
	if err != nil || a.Party != party {
		return ""
	}
	_, err = auditOf(a)
	if wrong, ok := errors.AsType[contradiction](err); ok {
		return wrong.Error()
	}
	return ""
}

// convict returns the error for a party whose messages in rounds prove its guilt.
func (l *lane) convict(party int, reason string, rounds [][][]byte) error {
	guilt := &GuiltError{FaultError: FaultError{Party: party, Reason: reason}, Lane: l.index}
	for _, messages := range rounds {
		guilt.Broadcasts = append(guilt.Broadcasts, messages[party])
	}
	return guilt
}

// GuiltError is a fault that anyone can check, given the party's signatures on
// its broadcasts. They hold no secret of a modulus that this party could sign.
type GuiltError struct {
	FaultError
	// Broadcasts are the party's latest on Lane, at most 17, for Convict.
	Lane       int
	Broadcasts [][]byte
}

// Unwrap returns the FaultError.
func (e *GuiltError) Unwrap() error { return &e.FaultError }

// DisputeError reports that two parties' accounts of their link differ. One of
// them lies, and only the two know which.
type DisputeError struct {
	Parties [2]int // in rising order
	About   string // such as "a trial-division hop"
	self    int
}

func (e *DisputeError) Error() string {
	return fmt.Sprintf("parties %d and %d disagree about %s", e.Parties[0], e.Parties[1], e.About)
}

// Unwrap returns a FaultError. It names the other end if this party is one, and
// otherwise nobody.
func (e *DisputeError) Unwrap() error {
	for end, party := range e.Parties {
		if party == e.self {
			return blame(e.Parties[1-end], "gave an account that differs from ours about "+e.About)
		}
	}
	return blame(Unknown, e.Error())
}
