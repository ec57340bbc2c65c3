package ceremony

import (
	"crypto/rand"
	"fmt"
	"time"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/terms"
)

// wireVersion changes with any message between parties, mpc's included. Every
// version's hello starts with it, in two big-endian bytes.
const wireVersion = 3

const maxParties = 256

// nonce is a random value that is never drawn twice.
type nonce [16]byte

func newNonce() (n nonce) {
	_, _ = rand.Read(n[:]) // never fails
	return n
}

// hello is what a process says once, before its first status.
type hello struct {
	version  uint16
	ceremony [32]byte // its hash
	arrival  uint64   // when the process began, in its own Unix nanoseconds
	terms    []byte   // what the hash covers, as keys and values, to explain a difference by
}

func newHello(c config.Ceremony, now time.Time) hello {
	return hello{version: wireVersion, ceremony: c.Hash(), arrival: uint64(now.UnixNano()), terms: terms.Of(c)}
}

// head is all but the terms, which list the roster and go only to a peer that differs.
func (h hello) head() []byte {
	b := cryptobyte.NewBuilder(nil)
	b.AddUint16(h.version)
	b.AddBytes(h.ceremony[:])
	b.AddUint64(h.arrival)
	return b.BytesOrPanic()
}

// needsTerms reports whether a peer's head is of our version, and of another ceremony.
func (h hello) needsTerms(head []byte) bool {
	theirs, ok := parseHello(head)
	return ok && theirs.version == h.version && theirs.ceremony != h.ceremony
}

// parseHello reads no more than the version, if that is not ours.
func parseHello(data []byte) (h hello, ok bool) {
	in := cryptobyte.String(data)
	if !in.ReadUint16(&h.version) {
		return h, false
	}
	if h.version != wireVersion {
		return h, true
	}
	ok = in.CopyBytes(h.ceremony[:]) && in.ReadUint64(&h.arrival)
	h.terms = in
	return h, ok
}

// difference says how theirs differs from h, continuing a sentence that starts
// with the peer's name. It is empty if they are of one ceremony.
func (h hello) difference(theirs hello) string {
	if theirs.version != h.version {
		return fmt.Sprintf("speaks wire version %d, and this node version %d", theirs.version, h.version)
	}
	if theirs.ceremony == h.ceremony {
		return ""
	}
	return terms.Difference(h.terms, theirs.terms)
}
