package ceremony

import (
	"crypto/rand"
	"fmt"
	"maps"
	"strconv"
	"time"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/config"
)

// wireVersion changes with any message between parties, mpc's included. Every
// version's hello starts with it, in two big-endian bytes.
const wireVersion = 2

const (
	maxParties  = 256
	maxTermSize = 96
)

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
	memory   nonce    // names its journal; zero if it has none
	terms    []byte   // what the hash covers, as keys and values, to explain a difference by
}

func newHello(c config.Ceremony, memory nonce, now time.Time) hello {
	b := cryptobyte.NewBuilder(nil)
	add := func(key, value string) {
		addField(b, []byte(key))
		addField(b, []byte(value[:min(len(value), maxTermSize)]))
	}
	add("open", strconv.FormatBool(c.OpenSize > 0))
	add("bits", strconv.Itoa(c.Bits))
	add("protocol", c.Protocol)
	add("purpose", c.Purpose)
	add("parties", strconv.Itoa(c.Size()))
	for _, party := range c.Parties {
		add("party "+party.ID.String(), party.Name)
	}
	add("min_parties", strconv.Itoa(c.MinParties))
	add("threshold", strconv.Itoa(c.Threshold))
	return hello{version: wireVersion, ceremony: c.Hash(), arrival: uint64(now.UnixNano()), memory: memory, terms: b.BytesOrPanic()}
}

func (h hello) marshal() []byte {
	b := cryptobyte.NewBuilder(nil)
	b.AddUint16(h.version)
	b.AddBytes(h.ceremony[:])
	b.AddUint64(h.arrival)
	b.AddBytes(h.memory[:])
	b.AddBytes(h.terms)
	return b.BytesOrPanic()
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
	ok = in.CopyBytes(h.ceremony[:]) && in.ReadUint64(&h.arrival) && in.CopyBytes(h.memory[:])
	h.terms = in
	return h, ok
}

// eachTerm yields keys and values, up to the first that is malformed.
func (h hello) eachTerm(yield func(key, value string) bool) {
	in := cryptobyte.String(h.terms)
	var key, value []byte
	for readField(&in, &key, maxTermSize) && readField(&in, &value, maxTermSize) {
		if !yield(string(key), string(value)) {
			return
		}
	}
}

// difference says how theirs differs from h, continuing a sentence that starts
// with the peer's name. It is empty if they are of one ceremony.
func (h hello) difference(theirs hello) string {
	if theirs.version != h.version {
		return fmt.Sprintf("speaks wire version %d, and this node version %d; all need the same release", theirs.version, h.version)
	}
	if theirs.ceremony == h.ceremony {
		return ""
	}
	values := maps.Collect(theirs.eachTerm)
	for key, ours := range h.eachTerm {
		if value, ok := values[key]; !ok {
			return fmt.Sprintf("has no %s (%q)", key, ours)
		} else if value != ours {
			return fmt.Sprintf("has %s = %q, and this node %q", key, value, ours)
		}
	}
	return "has a ceremony with another hash"
}
