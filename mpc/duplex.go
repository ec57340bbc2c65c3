package mpc

import (
	"encoding/binary"
	"errors"
	"io"
	"sync"
)

// isDuplex reports whether each pair has an OT extension in both directions, one
// for each cross term. The two ends of a link then send alike, and at the same
// time. That takes twice the base OTs, and with more than two parties the other
// links even things out.
func (c Config) isDuplex() bool { return c.Parties == 2 && c.Protocol == Sieve }

// eachEnd calls converse for each of this party's ends of a link, at once. Each
// has either a sender or a receiver, and a stream to itself.
func (l *lane) eachEnd(whole *link, converse func(end *link, sending bool) error) error {
	if !l.isDuplex() {
		return converse(whole, l.sendsTo(whole.peer))
	}
	d := &duplex{link: whole, writing: make(chan struct{}, 1)}
	d.changed.L = &d.mutex
	ends := [2]*link{
		{peer: whole.peer, stream: channel{d, byte(l.Self)}, sender: whole.sender},
		{peer: whole.peer, stream: channel{d, byte(whole.peer)}, receiver: whole.receiver},
	}
	var group sync.WaitGroup
	var errs [2]error
	for i, end := range ends {
		group.Go(func() {
			if errs[i] = converse(end, i == 0); errs[i] != nil {
				l.fail(errs[i])
			}
			end.stream.(channel).close()
		})
	}
	group.Wait()
	whole.sender, whole.receiver = ends[0].sender, ends[1].receiver
	if isFault(errs[1]) || errs[0] == nil {
		return errs[1]
	}
	return errs[0]
}

// duplex carries two conversations on one stream. A frame is the index of its
// conversation's OT sender, a length in 4 bytes, and data. Neither can hold up the
// other for long, as the ends of each take turns.
type duplex struct {
	link    *link
	writing chan struct{}

	mutex   sync.Mutex
	changed sync.Cond
	reading bool // a header
	owner   byte // of the frame that is being read
	left    int
	closed  [2]bool
	err     error
}

type channel struct {
	*duplex
	id byte
}

var errFrame = errors.New("a frame belongs to no conversation")

func (c channel) Write(data []byte) (int, error) {
	c.writing <- struct{}{}
	defer func() { <-c.writing }()
	if _, err := c.link.stream.Write(binary.BigEndian.AppendUint32([]byte{c.id}, uint32(len(data)))); err != nil {
		return 0, err
	}
	return c.link.stream.Write(data)
}

func (c channel) Read(data []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	defer c.changed.Broadcast()
	for c.err == nil && (c.left == 0 || c.owner != c.id) {
		switch {
		case c.left > 0 && c.closed[c.owner]:
			c.err = malformed(c.link.peer, kindOT, errFrame)
		case c.left > 0 || c.reading:
			c.changed.Wait()
		default:
			c.readHeader()
			c.changed.Broadcast()
		}
	}
	if c.err != nil {
		return 0, c.err
	}
	data = data[:min(len(data), c.left)]
	c.mutex.Unlock()
	n, err := c.link.stream.Read(data)
	c.mutex.Lock()
	c.left, c.err = c.left-n, err
	return n, err
}

// readHeader is called with the mutex held, and lets go of it meanwhile.
func (d *duplex) readHeader() {
	var header [5]byte
	d.reading = true
	d.mutex.Unlock()
	_, err := io.ReadFull(d.link.stream, header[:])
	d.mutex.Lock()
	d.reading, d.owner, d.left, d.err = false, header[0], int(int32(binary.BigEndian.Uint32(header[1:]))), err
	if err == nil && (d.owner > 1 || d.left <= 0) {
		d.err = malformed(d.link.peer, kindOT, errFrame)
	}
}

func (c channel) close() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.closed[c.id] = true
	c.changed.Broadcast()
}
