package p2p

import (
	"net"
	"sync"

	pool "github.com/libp2p/go-buffer-pool"
)

const tlsRecord = 16 << 10

// gatheringConn passes on the records of one TLS write together. crypto/tls would
// spend a system call on each, or through a relay a frame.
type gatheringConn struct {
	net.Conn
	writing sync.Mutex // held by a gather
	mu      sync.Mutex // keeps the records in order, since a TLS read may write too
	records []byte     // nil outside a gather
}

func (c *gatheringConn) gather(data []byte, write func([]byte) (int, error)) (int, error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	buffer := pool.Get(len(data) + len(data)/64)
	defer pool.Put(buffer)
	c.mu.Lock()
	c.records = buffer[:0]
	c.mu.Unlock()

	_, err := write(data)

	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil {
		_, err = c.Conn.Write(c.records)
	}
	if c.records = nil; err != nil {
		_ = c.Close() // TLS takes the records for sent
		return 0, err
	}
	return len(data), nil
}

func (c *gatheringConn) Write(record []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.records == nil {
		return c.Conn.Write(record)
	}
	c.records = append(c.records, record...)
	return len(record), nil
}
