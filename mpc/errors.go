package mpc

import (
	"errors"
	"fmt"
)

// Unknown is the Party of a fault that cannot be traced to anyone.
const Unknown = -1

// FaultError reports that someone did not follow the protocol.
type FaultError struct {
	// Party is the index of the party whose own message shows the fault, or
	// Unknown.
	Party int
	// Reason says what was wrong. For a known party it continues a sentence
	// that starts with the party's name.
	Reason string
}

func (e *FaultError) Error() string {
	if e.Party == Unknown {
		return "a party is faulty, and it cannot be known which: " + e.Reason
	}
	return fmt.Sprintf("party %d %s", e.Party, e.Reason)
}

// ErrDiverged means that two parties report different transcripts: someone
// broadcast different things to different parties, or lies about what it saw.
// Only signed copies of the broadcasts can tell who.
var ErrDiverged = errors.New("the parties did not all see the same broadcasts")

// DivergedError is ErrDiverged, with the party whose transcript differed from this
// one's. That party need not be the liar.
type DivergedError struct{ Party int }

func (e *DivergedError) Error() string { return ErrDiverged.Error() }

// Unwrap returns ErrDiverged.
func (e *DivergedError) Unwrap() error { return ErrDiverged }

// ErrStartOver means that 65537 divides φ(N), so the modulus that was found
// cannot serve as a key. It happens once in 32,768 runs; run again.
var ErrStartOver = errors.New("the modulus does not suit the exponent 65537")

func blame(party int, reason string) error {
	return &FaultError{Party: party, Reason: reason}
}

// isFault tells a peer's misbehaviour from a failure of the network.
func isFault(err error) bool {
	var fault *FaultError
	return errors.As(err, &fault) || errors.Is(err, ErrDiverged)
}
