package simulated

import (
	"io"
	"testing"
	"time"
)

// Throttle limits each direction of the connections that a test under Run makes
// from now on.
func Throttle(t testing.TB, bytesPerSecond int) {
	simulation, _ := simulations.Load(t)
	p := simulation.(*pipes)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.rate = bytesPerSecond
}

// trickle copies at rate, behind a queue of megabytes, as a socket and a home
// router have between them.
func trickle(to io.Writer, from io.Reader, rate int) {
	queue := make(chan []byte, 1024)
	go func() {
		defer close(queue)
		for buffer := make([]byte, 4096); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			queue <- append([]byte(nil), buffer[:n]...)
		}
	}()
	var err error
	for packet := range queue {
		if err == nil {
			time.Sleep(time.Duration(len(packet)) * time.Second / time.Duration(rate))
			_, err = to.Write(packet)
		}
	}
}
