// Package config reads, checks and hashes the description of a ceremony, and
// keeps a node's identity on disk. It never touches the network.
package config

import (
	"cmp"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	"golang.org/x/text/unicode/norm"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/hashing"
)

// The ways to produce candidates.
const (
	ProtocolSieve   = "sieve" // the default
	ProtocolClassic = "classic"
)

// What a ceremony is for, which decides whether the parties keep a secret.
const (
	PurposeModulus = "modulus" // the default: nobody keeps anything
	PurposeSign    = "sign"
	PurposeDecrypt = "decrypt"
)

const defaultBits = 2048

// Ceremony is what all parties agree on beforehand, and where to find them.
// Only Name, and one of Parties and OpenSize, must be set.
type Ceremony struct {
	Name     string
	Bits     int    // of the modulus; 0 means 2048
	Protocol string // "" means ProtocolSieve
	Purpose  string // "" means PurposeModulus
	// Threshold is how many parties it takes to use a key; 0 means all who
	// take part. It must be 0 for PurposeModulus.
	Threshold int
	// Parties are the only nodes that may take part.
	Parties []Party
	// OpenSize, if positive, makes the ceremony open to the first so many
	// nodes that find each other. Parties must then be empty.
	OpenSize int
	// MinParties is how few may go on without the rest; 0 means all.
	MinParties int
	// Bootstrap nodes serve as DHT servers and relays.
	Bootstrap []peer.AddrInfo

	// From, if set, makes the ceremony a resharing: it hands that certificate's key
	// to Parties. Bits, Protocol and Purpose are then the key's, and Threshold
	// must be set.
	From *cert.Certificate
	// Dealers are holders of From that are leaving. One that stays is a Party.
	Dealers []Party
}

// Party is an invited node.
type Party struct {
	Name  string // "" means Nickname(ID)
	ID    peer.ID
	Addrs []multiaddr.Multiaddr // optional, and without the peer ID
}

// Size returns how many parties the ceremony has if nobody stays away.
func (c Ceremony) Size() int {
	if len(c.Parties) > 0 {
		return len(c.Parties)
	}
	return c.OpenSize
}

// Normalized returns a copy in the one spelling that Hash covers: defaults
// filled in, names tidied, parties ordered by the bytes of their IDs. Threshold
// stays 0 only where there is no key, or it depends on how many take part.
func (c Ceremony) Normalized() Ceremony {
	c = c.withDefaults()
	slices.SortStableFunc(c.Parties, byID)
	slices.SortStableFunc(c.Dealers, byID)
	return c
}

// withDefaults is Normalized with the parties left in their order.
func (c Ceremony) withDefaults() Ceremony {
	c.Name = tidy(c.Name)
	if c.From != nil {
		key := c.From.Ceremony
		c.Bits, c.Protocol, c.Purpose = cmp.Or(c.Bits, key.Bits), cmp.Or(c.Protocol, key.Protocol), cmp.Or(c.Purpose, key.Purpose)
	}
	c.Bits = cmp.Or(c.Bits, defaultBits)
	c.Protocol = cmp.Or(strings.ToLower(tidy(c.Protocol)), ProtocolSieve)
	c.Purpose = cmp.Or(strings.ToLower(tidy(c.Purpose)), PurposeModulus)
	c.MinParties = cmp.Or(c.MinParties, c.Size())
	if c.Purpose != PurposeModulus && c.MinParties == c.Size() && c.From == nil {
		c.Threshold = cmp.Or(c.Threshold, c.Size())
	}
	c.Parties, c.Dealers = named(c.Parties), named(c.Dealers)
	return c
}

func named(parties []Party) []Party {
	parties = slices.Clone(parties)
	for i := range parties {
		party := &parties[i]
		if party.Name = tidy(party.Name); party.Name == "" {
			party.Name = Nickname(party.ID)
		}
	}
	return parties
}

// tidy removes the differences that a reader cannot see: spaces at the ends,
// runs of spaces, and composed against decomposed accents.
func tidy(text string) string {
	return norm.NFC.String(strings.Join(strings.Fields(text), " "))
}

// Hash identifies the ceremony by its meaning. It covers everything in the
// normalized form except addresses, which may differ from party to party.
func (c Ceremony) Hash() [32]byte {
	c = c.Normalized()
	fields := [][]byte{
		[]byte(c.Name), hashing.Int(c.Bits), []byte(c.Protocol), []byte(c.Purpose),
		hashing.Int(c.Threshold), hashing.Int(c.MinParties), hashing.Int(c.OpenSize),
	}
	for _, party := range slices.Concat(c.Parties, c.Dealers) {
		fields = append(fields, []byte(party.ID), []byte(party.Name))
	}
	if c.From != nil {
		from := c.From.Digest()
		return hashing.Sum("biprime/2/resharing", append(fields, hashing.Int(len(c.Dealers)), from[:])...)
	}
	return hashing.Sum("biprime/1/ceremony", fields...)
}
