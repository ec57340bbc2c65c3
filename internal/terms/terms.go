// Package terms lists what a ceremony's hash covers, so that two parties whose
// hashes differ can say in what.
package terms

import (
	"fmt"
	"iter"
	"maps"
	"strconv"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/config"
)

const maxSize = 96 // of a key or a value

// Of returns keys and values, each after its length in 3 bytes.
func Of(c config.Ceremony) []byte {
	c = c.Normalized()
	b := cryptobyte.NewBuilder(nil)
	add := func(key, value string) {
		for _, field := range []string{key, value[:min(len(value), maxSize)]} {
			b.AddUint24LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes([]byte(field)) })
		}
	}
	from := "nothing"
	if c.From != nil {
		from = fmt.Sprintf("the certificate %x", c.From.Digest())
	}
	add("from", from)
	add("open", strconv.FormatBool(c.OpenSize > 0))
	add("bits", strconv.Itoa(c.Bits))
	add("protocol", c.Protocol)
	add("purpose", c.Purpose)
	add("parties", strconv.Itoa(c.Size()))
	for _, party := range c.Parties {
		add("party "+party.ID.String(), party.Name)
	}
	add("dealers", strconv.Itoa(len(c.Dealers)))
	for _, dealer := range c.Dealers {
		add("dealer "+dealer.ID.String(), dealer.Name)
	}
	add("min_parties", strconv.Itoa(c.MinParties))
	add("threshold", strconv.Itoa(c.Threshold))
	add("name", c.Name)
	return b.BytesOrPanic()
}

// Difference says how the terms of a peer with another hash differ from ours. It
// is printable, and continues a sentence that starts with the peer's name.
func Difference(ours, theirs []byte) string {
	values := maps.Collect(each(theirs))
	for key, own := range each(ours) {
		if value, ok := values[key]; !ok && len(values) > 0 {
			return fmt.Sprintf("has no %s (%q)", key, own)
		} else if ok && value != own {
			return fmt.Sprintf("has %s = %q, and this node %q", key, value, own)
		}
	}
	return "has a ceremony with another hash"
}

// each yields keys and values, up to the first that is malformed.
func each(terms []byte) iter.Seq2[string, string] {
	return func(yield func(key, value string) bool) {
		in := cryptobyte.String(terms)
		read := func(field *cryptobyte.String) bool {
			return in.ReadUint24LengthPrefixed(field) && len(*field) <= maxSize
		}
		var key, value cryptobyte.String
		for read(&key) && read(&value) {
			if !yield(string(key), string(value)) {
				return
			}
		}
	}
}
