package statement

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/internal/hashing"
)

const (
	attemptVersion = 1
	maxSeats       = 256
)

// Attempt is what the members of one run of the protocol have agreed on.
type Attempt struct {
	Ceremony [hashing.Size]byte
	Seats    []Seat // in the order of their parties' IDs
}

// Seat is what one member brings to an attempt.
type Seat struct {
	Party   peer.ID
	Ticket  [16]byte // random, and in no other attempt that the party runs
	Journal [16]byte // the name of its journal
	Share   uint16   // the number of the share that it brings to a resharing, or 0
	// Citations are what freed it from the drafts that it signed before.
	Citations []Disowning
}

// ID returns the name of an attempt, from its encoding.
func ID(encoded []byte) [hashing.Size]byte { return hashing.Sum("biprime/2/attempt", encoded) }

// Place returns the index of a party's seat, or -1.
func (a Attempt) Place(id peer.ID) int {
	return slices.IndexFunc(a.Seats, func(s Seat) bool { return s.Party == id })
}

// Marshal returns the one encoding of a.
func (a Attempt) Marshal() []byte {
	b := cryptobyte.NewBuilder(nil)
	b.AddUint8(attemptVersion)
	b.AddBytes(a.Ceremony[:])
	for _, seat := range a.Seats {
		seat.Append(b)
	}
	return b.BytesOrPanic()
}

// ParseAttempt checks an attempt's form. The result points into encoded.
func ParseAttempt(encoded []byte) (a Attempt, ok bool) {
	in := cryptobyte.String(encoded)
	var version uint8
	if !in.ReadUint8(&version) || version != attemptVersion || !in.CopyBytes(a.Ceremony[:]) {
		return a, false
	}
	for last := peer.ID(""); !in.Empty(); {
		var seat Seat
		if !seat.Read(&in) || seat.Party <= last || len(a.Seats) == maxSeats {
			return a, false
		}
		a.Seats, last = append(a.Seats, seat), seat.Party
	}
	return a, len(a.Seats) >= 2
}

// Append adds the encoding of s.
func (s *Seat) Append(b *cryptobyte.Builder) {
	b.AddUint8LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes([]byte(s.Party)) })
	b.AddBytes(s.Ticket[:])
	b.AddBytes(s.Journal[:])
	b.AddUint16(s.Share)
	b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(MarshalCitations(s.Citations)) })
}

// Read takes a seat from in.
func (s *Seat) Read(in *cryptobyte.String) (ok bool) {
	var party, citations cryptobyte.String
	if !in.ReadUint8LengthPrefixed(&party) || len(party) > 64 || !in.CopyBytes(s.Ticket[:]) || !in.CopyBytes(s.Journal[:]) ||
		!in.ReadUint16(&s.Share) || !in.ReadUint16LengthPrefixed(&citations) || len(citations) > MaxCitations {
		return false
	}
	s.Party = peer.ID(party)
	s.Citations, ok = ParseCitations(citations)
	return ok
}
