// Package wire holds what the lobby and an attempt's link have in common: the
// protocol IDs of a ceremony, and the frames on their streams.
package wire

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"runtime"
	"time"

	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/biprime/biprime/internal/hashing"
)

// ErrNameInUse means that the host already serves a ceremony's protocol.
var ErrNameInUse = errors.New("this host already runs a ceremony of that name")

// Protocol returns the ID of one of a ceremony's protocols. It depends on
// the name alone, so that parties who differ in anything else still meet, and
// can say how they differ.
func Protocol(name, service string) protocol.ID {
	digest := hashing.Sum("biprime/1/protocol-id", []byte(name))
	return protocol.ID("/biprime/" + hex.EncodeToString(digest[:16]) + "/" + service)
}

// A frame is a kind byte, a length of 4 big-endian bytes, and a payload.
const (
	Hello   byte = 1 + iota // lobby: instance nonce, then the caller's hello
	Status                  // lobby: the caller's status
	Pong                    // lobby: empty
	Chunk                   // repair: a chunk of a broadcast
	Ask                     // repair: lane and sequence number of a broadcast
	Mark                    // repair: how many bytes the lanes have sent, and at what rate
	Echo                    // repair: a mark's count, and when it came
	Details                 // lobby: the rest of the caller's hello

	frameHeaderSize = 5
)

// ErrBadFrame continues a sentence that starts with the sender's name.
var ErrBadFrame = errors.New("sent an oversized or malformed frame")

// AppendFrame adds one frame to out.
func AppendFrame(out []byte, kind byte, payload []byte) []byte {
	out = binary.BigEndian.AppendUint32(append(out, kind), uint32(len(payload)))
	return append(out, payload...)
}

// ReadFrame reads one frame. It allocates nothing for one of over limit bytes.
func ReadFrame(r io.Reader, limit int) (kind byte, payload []byte, err error) {
	var header [frameHeaderSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return 0, nil, err
	}
	size := binary.BigEndian.Uint32(header[1:])
	if uint64(size) > uint64(limit) {
		return 0, nil, ErrBadFrame
	}
	payload = make([]byte, size)
	if _, err := io.ReadFull(r, payload); err != nil {
		return 0, nil, err
	}
	return header[0], payload, nil
}

// Nudge wakes whoever waits on a channel of capacity one, now or next.
func Nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// SchedulingLag returns how long a goroutine now waits for its turn. That is many
// seconds when dozens of parties compute on a few cores, and a ping and its
// answer need some ten turns.
func SchedulingLag() time.Duration {
	start := time.Now()
	runtime.Gosched()
	return time.Since(start)
}
