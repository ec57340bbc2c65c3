package ceremony

import (
	"errors"
)

// The kinds of Error. Test for them with errors.Is.
var (
	// ErrMissing means that parties stayed away for the whole Timeout.
	ErrMissing = errors.New("parties are missing")
	// ErrMismatch means that parties run another version or another ceremony
	// of the same name, and too few are left without them.
	ErrMismatch = errors.New("the parties disagree on the ceremony")
	// ErrFull means that an open ceremony began with other parties.
	ErrFull = errors.New("the ceremony is full")
	// ErrDuplicate means that another process takes part with this party's
	// key or journal, or that the host already runs a ceremony of this name.
	ErrDuplicate = errors.New("this party is already taking part")
	// ErrFault means that this party saw someone break the protocol, or has
	// checked the evidence, and too few are left without it.
	ErrFault = errors.New("a party broke the protocol")
	// ErrDisputed means that two parties disagree on what passed between them, and
	// too few are left without both. Nobody else can tell which is right.
	ErrDisputed = errors.New("two parties are in dispute")
	// ErrStalled means that everyone is connected, but nothing moved for the
	// whole Timeout, or the attempts keep breaking.
	ErrStalled = errors.New("the ceremony makes no progress")
	// ErrAborted means that another party gave up. Its reason is hearsay.
	ErrAborted = errors.New("another party gave up")
)

// Error is why a ceremony failed. Errors that are this party's own, such as bad
// options, a failed save or a cancelled context, are not of this type.
type Error struct {
	Kind error // one of the Err variables
	// Peers holds only those known to be the cause: the missing, the
	// mismatched, the proven cheat, or the party that gave up.
	Peers  []Peer
	Detail string // one printable line
	Findings
}

func (e *Error) Error() string { return e.Kind.Error() + ": " + e.Detail }

// Unwrap returns Kind.
func (e *Error) Unwrap() error { return e.Kind }
