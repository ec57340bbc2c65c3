package simulated

import (
	"bytes"
	"io"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

// Delay holds back what is sent on the connections that a test under Run makes from
// now on, for as long as delay says when it is sent. A long delay is a partition:
// nothing arrives, not even the news that the connection has closed.
func Delay(t testing.TB, delay func(from, to peer.ID) time.Duration) {
	simulation, _ := simulations.Load(t)
	p := simulation.(*pipes)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.delay = delay
}

// holdBack copies in order, and returns when the end of from is due.
func holdBack(to io.Writer, from io.Reader, delay func() time.Duration, ended <-chan struct{}) {
	type packet struct {
		data []byte
		due  time.Time
	}
	queue := make(chan packet, 512)
	go func() {
		defer close(queue)
		for buffer := make([]byte, 32<<10); ; {
			n, err := from.Read(buffer)
			if queue <- (packet{bytes.Clone(buffer[:n]), time.Now().Add(delay())}); err != nil {
				return
			}
		}
	}()
	var err error
	for p := range queue {
		if wait := time.Until(p.due); err == nil && wait > 0 {
			select {
			case <-time.After(wait):
			case <-ended:
			}
		}
		if err == nil && len(p.data) > 0 {
			_, err = to.Write(p.data)
		}
	}
}
