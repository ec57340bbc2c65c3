package ceremony

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/mpc"
)

// Result is the outcome of a ceremony.
type Result struct {
	// Certificate is verified, and is the same at every party.
	Certificate *cert.Certificate
	// TookPart is false if the others finished without this party, which then
	// only fetched the certificate.
	TookPart bool
	// Candidates, Costs and Search describe the attempt that succeeded. They
	// are zero if this process did not run it.
	Candidates int
	Costs      []mpc.Cost
	Search     time.Duration // the part of the run that grows with Candidates
	// Restarts counts the attempts that this process began and abandoned.
	Restarts int
	// BytesSent counts what this party wrote to the ceremony's streams, and
	// each of its broadcasts once for every other party.
	BytesSent int64
	Findings
}

// Findings are what a party knows of misconduct in a ceremony.
type Findings struct {
	// Evidence has a verified proof against each guilty party, for anyone to check.
	Evidence []*evidence.Evidence
	// Disputes prove nothing against either end. No party is in two.
	Disputes []Dispute
}

// Dispute is one party's signed word against another. One of them is faulty, or their link.
type Dispute struct {
	Accuser, Accused Peer
	// About is the accuser's claim, as a printable end of a sentence that starts
	// with the name of the accused.
	About string
}

// The phases of a ceremony, in order. A restart goes back to PhaseGathering.
const (
	PhaseGathering = "gathering"
	PhaseSetup     = "setup"
	PhaseSearch    = "search"
	PhaseProof     = "proof"
	PhaseKey       = "key"
	PhaseSigning   = "signing"
	PhaseDone      = "done"
)

// Progress is a report on a running ceremony.
type Progress struct {
	Phase string
	// Present lists the parties that are here, this one included: at most
	// Needed, and the earliest. Missing lists those that are known by name and are not.
	Present, Missing []Peer
	// Needed is the number of parties in a full roster.
	Needed int
	// Fingerprint is a short digest of the ceremony and the roster, for people
	// to compare aloud. It is empty until a roster has been agreed.
	Fingerprint string
	// Candidates have been tried in this attempt; Expected is the mean number needed.
	Candidates, Expected int
	Restarts             int
	BytesSent            int64
	// Slowest is the slowest of this party's links. It is zero unless a link is
	// seen to set the pace.
	Slowest Link
	// ExpectedTime is the mean time of a search at the present pace. A search
	// has no memory, so that is also the mean time still to go. It is zero until
	// the pace is known, and outside the search.
	ExpectedTime time.Duration
	// Notice, if not empty, is one printable line about an event, such as the
	// reason for a restart. Each is reported once.
	Notice string
}

// Link is the connection to a party, in its slower direction.
type Link struct {
	Peer           Peer
	BytesPerSecond float64
}

// Peer is a party. In an open ceremony its name is derived from its ID.
type Peer struct {
	Name string
	ID   peer.ID
}
