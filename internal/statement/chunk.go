// Package statement defines the signed words that can convict a party: the chunks
// of its broadcasts, and its disownings, with the attempt that both belong to.
// Evidence and certificates store them, so no encoding here may change.
package statement

import (
	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/internal/hashing"
)

// MaxSignature is the size of a signature by an 8192-bit RSA key.
const MaxSignature = 1024

// Chunk says which part of which broadcast some data are, under the sender's
// signature. Two can thus convict a sender without their data.
type Chunk struct {
	Attempt      [hashing.Size]byte
	Sender, Lane int
	Sequence     uint32 // counts the sender's broadcasts on the lane
	Index, Count int    // this is chunk Index of Count
	Digest       [hashing.Size]byte
	Signature    []byte
}

// ChunkDigest returns the Digest for data.
func ChunkDigest(data []byte) [hashing.Size]byte { return hashing.Sum("biprime/1/chunk-data", data) }

// Message returns what the sender signs.
func (c *Chunk) Message() []byte {
	return Message("biprime/1/chunk", c.Attempt[:], hashing.Int(c.Sender), hashing.Int(c.Lane),
		hashing.Int(int(c.Sequence)), hashing.Int(c.Index), hashing.Int(c.Count), c.Digest[:])
}

// SignedBy reports whether the signature is key's.
func (c *Chunk) SignedBy(key crypto.PubKey) bool { return Verifies(key, c.Message(), c.Signature) }

// Contradicts reports whether no honest sender signs both of two chunks of one broadcast.
func (c *Chunk) Contradicts(other *Chunk) bool {
	return c.Count != other.Count || c.Index == other.Index && c.Digest != other.Digest
}

// Message returns the bytes to sign for fields. The label sets them apart from all
// else that an identity signs.
func Message(label string, fields ...[]byte) []byte {
	digest := hashing.Sum(label, fields...)
	return append([]byte(label+"\x00"), digest[:]...)
}

// Verifies reports whether signature is that of key, which may be nil, on message.
func Verifies(key crypto.PubKey, message, signature []byte) bool {
	if key == nil || len(signature) > MaxSignature {
		return false
	}
	ok, err := key.Verify(message, signature)
	return ok && err == nil
}
