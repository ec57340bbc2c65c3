// Package cert reads, writes and checks the certificate of a ceremony.
//
// A certificate that passes Verify shows that its modulus is a product of
// exactly two distinct primes, from version 2 on that both are large, and that
// the listed parties signed it. It cannot show that nobody knows the primes:
// that rests on one of the signers being honest, and for some certificates on
// more, which Caveats tells. Anyone can make a valid certificate with identities
// of their own, so check who the parties are.
//
// The package opens no connection and imports no libp2p host, so a ledger can
// use it alone. docs/certificate.md specifies the format.
package cert

import (
	"crypto/rsa"
	"fmt"
	"math/big"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/internal/hashing"
)

const publicExponent = 65537

// Certificate is the public result of a ceremony. Until every party has signed
// it is a draft, which can be marshalled and parsed but does not verify.
type Certificate struct {
	Modulus    *big.Int
	Proof      Proof
	Ceremony   Ceremony
	Parties    []Party  // those who took part, ordered by the bytes of their IDs
	Seed       [32]byte // the outcome of their coin toss
	Transcript [32]byte // the hash of their broadcasts

	// Absent are invited parties that were left out, for whatever reason, in the
	// order of their IDs. Version 1 names none.
	Absent []Invitee
	// VerificationKeys has one for each party's share of a key. Version 1 has none.
	VerificationKeys []*big.Int

	// Attempt names the run that made the certificate, and cites what freed its
	// signers from earlier drafts. Package evidence reads it. Version 1 has none.
	Attempt []byte

	// Previous, if set, is the certificate whose key Dealers have reshared among
	// Parties. Only the first certificate of such a chain has a Proof.
	Previous *Certificate
	Dealers  []Dealer // in the order of their shares
}

// Invitee is a party that did not sign.
type Invitee struct {
	Name string
	ID   peer.ID
}

// Proof shows that the modulus is a product of exactly two distinct primes.
type Proof struct {
	SquareRoots []*big.Int // 128: there are at most two prime factors
	NthRoots    []*big.Int // 8: none is repeated

	// The size proof shows that each prime has at least Bits/2 − 160 bits.
	// Version 1 has none.
	SizeChallenge []byte     // 28 bytes
	SizeResponses []*big.Int // 28
}

// Ceremony is what the parties agreed on before they began.
type Ceremony struct {
	Name       string
	Hash       [32]byte // of the ceremony file's content
	Bits       int      // of the modulus
	Protocol   string   // "sieve" or "classic"
	Purpose    string   // "modulus", "sign" or "decrypt"
	Threshold  int      // how many parties can use the key; 0 for purpose "modulus"
	Open       bool     // whether anyone could join
	Invited    int      // how many parties were listed, or sought if Open
	MinParties int      // how many of them had to take part
}

// Party is one participant. Its name is whatever the signers agreed to call it:
// only the ID identifies it.
type Party struct {
	Name      string
	ID        peer.ID
	PublicKey crypto.PubKey
	Signature []byte // empty until the party has signed
}

// PublicKey returns the modulus with the exponent 65537. Somebody holds shares
// of a private key for it only if the purpose is "sign" or "decrypt".
func (c *Certificate) PublicKey() *rsa.PublicKey {
	return &rsa.PublicKey{N: new(big.Int).Set(c.Modulus), E: publicExponent}
}

// Fingerprint is a short name for the modulus, for people to compare: 128 bits
// of its hash, as four groups of eight hexadecimal digits.
func (c *Certificate) Fingerprint() string {
	sum := hashing.Sum("biprime/1/fingerprint", c.Modulus.Bytes())
	return fmt.Sprintf("%x-%x-%x-%x", sum[0:4], sum[4:8], sum[8:12], sum[12:16])
}

// Notice says in words who can factor the modulus. It is part of the signed
// text, so its wording is fixed for this version of the format.
func (c *Certificate) Notice() string {
	if c.Ceremony.Purpose == purposeModulus {
		return fmt.Sprintf("The %d parties were to erase their shares. If all kept them, together they can factor the modulus.",
			len(c.Parties))
	}
	notice := fmt.Sprintf("Any %d of the %d parties together can %s with this key, and can factor the modulus.",
		c.Ceremony.Threshold, len(c.Parties), c.Ceremony.Purpose)
	if c.Previous != nil {
		notice += " So can enough earlier holders, if they kept their shares. Trust in the modulus rests on the first certificate's parties."
	}
	return notice
}
