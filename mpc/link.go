package mpc

import (
	"io"

	"github.com/biprime/biprime/ot"
)

// link is a lane's private stream to one peer, and this party's end of their
// OT extension: sender or receiver is set, or if the link is duplex, both.
type link struct {
	peer     int
	stream   io.ReadWriter
	sender   *ot.Sender
	receiver *ot.Receiver
	rank     int // of the OT conversation under way, or 0
}

// send writes a direct message.
func (l *lane) send(link *link, k kind, payload []byte) error {
	message := l.frame(k, payload)
	defer clear(message)
	l.count(Cost{Messages: 1, Bytes: int64(len(message))})
	_, err := link.stream.Write(message)
	return err
}

// receive reads a direct message whose payload must have size bytes.
func (l *lane) receive(link *link, k kind, size int) ([]byte, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(link.stream, header[:]); err != nil {
		return nil, err
	}
	if err := l.checkHeader(header[:], link.peer, k, size); err != nil {
		return nil, err
	}
	payload := make([]byte, size)
	if _, err := io.ReadFull(link.stream, payload); err != nil {
		clear(payload)
		return nil, err
	}
	return payload, nil
}
