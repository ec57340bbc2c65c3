package ot

// SoftSpokenOT's consistency check makes the receiver use the same choices for
// every tree. Once all corrections have arrived, the sender names a linear
// universal hash h. The receiver returns h of its choices and of each column,
// and the sender checks, for every column j,
//
//	h(sender's column j) = h(receiver's column j) ⊕ Δ_j · h(choices)
//
// h is the inner product over GF(2^64) with a random vector that ends in 1. Two
// different columns collide with probability 2^-64. The last 64 choices are
// random and serve no OT, so h(choices) is uniform even under a crafted challenge.

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"io"

	"github.com/biprime/biprime/ot/internal/kernel"
)

const (
	maskRows      = 64
	responseBytes = 8 * (1 + kernel.TileColumns)
)

// A checkHash computes h of every column, one tile after another.
type checkHash struct {
	stream    cipher.Stream
	tilesLeft int
	key       kernel.Column // for the latest tile
	columns   [kernel.TileColumns]block
}

func newCheckHash(challenge *block, tiles int) *checkHash {
	stream := cipher.NewCTR(kernel.NewAES(challenge), make([]byte, aes.BlockSize))
	return &checkHash{stream: stream, tilesLeft: tiles}
}

func (h *checkHash) add(tile *kernel.Tile) {
	clear(h.key[:])
	h.stream.XORKeyStream(h.key[:], h.key[:])
	if h.tilesLeft--; h.tilesLeft == 0 {
		binary.LittleEndian.PutUint64(h.key[columnBytes-maskRows/8:], 1)
	}
	kernel.Digest(h.columns[:], tile[:], &h.key)
}

func (h *checkHash) wipe() { *h = checkHash{} }

func (b *batch) answerCheck(rw io.ReadWriter) error {
	var challenge block
	if err := receive(rw, "the OT-extension challenge", challenge[:]); err != nil {
		return err
	}
	hash := newCheckHash(&challenge, b.tiles)
	defer hash.wipe()
	var choices [1]block // unreduced, so not yet hidden
	defer clear(choices[:])
	for i, tile := range b.held {
		hash.add(tile)
		b.columns[0] = *columnAt(b.choices, i)
		kernel.Digest(choices[:], b.columns[:1], &hash.key)
	}
	response := binary.LittleEndian.AppendUint64(make([]byte, 0, responseBytes), kernel.Reduce(&choices[0]))
	for j := range hash.columns {
		response = binary.LittleEndian.AppendUint64(response, kernel.Reduce(&hash.columns[j]))
	}
	return send(rw, "the OT-extension response", response)
}

func (b *batch) runCheck(rw io.ReadWriter, challenge *block, hash *checkHash) error {
	if err := send(rw, "the OT-extension challenge", challenge[:]); err != nil {
		return err
	}
	response := make([]byte, responseBytes)
	if err := receive(rw, "the OT-extension response", response); err != nil {
		return err
	}
	choices := binary.LittleEndian.Uint64(response)
	var mismatch uint64
	for j := range hash.columns {
		theirs := binary.LittleEndian.Uint64(response[8*(1+j):])
		mismatch |= kernel.Reduce(&hash.columns[j]) ^ theirs ^ choices&-uint64(bitOf(&b.keys.delta, j))
	}
	return b.keys.judge(mismatch == 0, errCheck)
}
