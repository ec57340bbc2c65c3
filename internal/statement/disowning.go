package statement

import (
	"github.com/libp2p/go-libp2p/core/crypto"
	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/internal/hashing"
)

// MaxCitations is how many bytes a seat's citations may take: 26 by Ed25519 keys.
const MaxCitations = 3 << 10

// Disowning is a party's word: "My journal has no signature for this attempt, and I
// hold this ticket now." If it had that journal and another ticket in the attempt,
// it has not signed and never will. So an honest party can say it of any attempt
// that is not in its journal, even of one that it is yet to run.
type Disowning struct {
	Attempt   [hashing.Size]byte
	Place     uint8 // of the party's seat; not signed, and set by whoever cites it
	Ticket    [16]byte
	Signature []byte
}

// Message returns what a party with that journal signs.
func (d *Disowning) Message(journal [16]byte) []byte {
	return Message("biprime/2/disowning", d.Attempt[:], journal[:], d.Ticket[:])
}

// Voids reports whether d, by the party with key and seat, makes an attempt void.
func (d *Disowning) Voids(attempt [hashing.Size]byte, seat Seat, key crypto.PubKey) bool {
	return d.Attempt == attempt && d.Ticket != seat.Ticket && Verifies(key, d.Message(seat.Journal), d.Signature)
}

// MarshalCitations returns the one encoding of a list.
func MarshalCitations(list []Disowning) []byte {
	b := cryptobyte.NewBuilder(nil)
	for _, d := range list {
		b.AddBytes(d.Attempt[:])
		b.AddUint8(d.Place)
		b.AddBytes(d.Ticket[:])
		b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(d.Signature) })
	}
	return b.BytesOrPanic()
}

// ParseCitations checks a list's form. The result points into encoded.
func ParseCitations(encoded []byte) (list []Disowning, ok bool) {
	for in := cryptobyte.String(encoded); !in.Empty(); {
		var d Disowning
		if !in.CopyBytes(d.Attempt[:]) || !in.ReadUint8(&d.Place) || !in.CopyBytes(d.Ticket[:]) ||
			!in.ReadUint16LengthPrefixed((*cryptobyte.String)(&d.Signature)) || len(list) == maxSeats {
			return nil, false
		}
		list = append(list, d)
	}
	return list, true
}
