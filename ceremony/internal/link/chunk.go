package link

import (
	"github.com/libp2p/go-libp2p/core/crypto"
	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/internal/statement"
)

const (
	chunkData    = 48 << 10 // in every chunk of a broadcast but its last
	maxChunkSize = 64 + statement.MaxSignature + chunkData
)

// header is all of a chunk but its data.
type header = statement.Chunk

// chunk is a part of a broadcast. Its digest is not sent, and is zero until hash is called.
type chunk struct {
	header
	data []byte
}

func chunksIn(size int) int { return max(1, (size+chunkData-1)/chunkData) }

func (c *chunk) hash() { c.Digest = statement.ChunkDigest(c.data) }

// appendHeader adds all of h but its digest.
func appendHeader(b *cryptobyte.Builder, h *header) {
	b.AddBytes(h.Attempt[:])
	b.AddUint8(uint8(h.Sender))
	b.AddUint8(uint8(h.Lane))
	b.AddUint32(h.Sequence)
	b.AddUint8(uint8(h.Index))
	b.AddUint8(uint8(h.Count))
	b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(h.Signature) })
}

func readHeader(in *cryptobyte.String, h *header) bool {
	var sender, lane, index, count uint8
	ok := in.CopyBytes(h.Attempt[:]) && in.ReadUint8(&sender) && in.ReadUint8(&lane) &&
		in.ReadUint32(&h.Sequence) && in.ReadUint8(&index) && in.ReadUint8(&count) &&
		in.ReadUint16LengthPrefixed((*cryptobyte.String)(&h.Signature))
	h.Sender, h.Lane, h.Index, h.Count = int(sender), int(lane), int(index), int(count)
	return ok && h.Index < h.Count && len(h.Signature) <= statement.MaxSignature
}

func (c *chunk) marshal() []byte {
	b := cryptobyte.NewBuilder(make([]byte, 0, 64+len(c.Signature)+len(c.data)))
	appendHeader(b, &c.header)
	b.AddBytes(c.data)
	return b.BytesOrPanic()
}

// parseChunk checks a chunk's form. The result points into data.
func parseChunk(data []byte) (*chunk, bool) {
	c, in := new(chunk), cryptobyte.String(data)
	if !readHeader(&in, &c.header) {
		return nil, false
	}
	c.data = in
	isLast := c.Index == c.Count-1
	return c, len(c.data) == chunkData || isLast && len(c.data) < chunkData
}

// split cuts message into signed chunks, each with h's attempt, sender, lane and sequence.
func split(h header, message []byte, key crypto.PrivKey) ([][]byte, error) {
	h.Count = chunksIn(len(message))
	chunks := make([][]byte, h.Count)
	for h.Index = range h.Count {
		c := chunk{header: h, data: message[h.Index*chunkData : min(len(message), (h.Index+1)*chunkData)]}
		c.hash()
		var err error
		if c.Signature, err = key.Sign(c.Message()); err != nil {
			return nil, err
		}
		chunks[h.Index] = c.marshal()
	}
	return chunks, nil
}
