package mpc

import (
	"io"
	"math"
)

// position is how far a lane has come, in an order that all parties share. What
// an honest party sends at one position waits only for messages at earlier ones,
// or for the same peer's last turn in one conversation. Config.Waiting says
// what follows from that.
type position struct {
	epoch    uint32 // 0 for the setup, then the batches, and last the winner
	exchange uint32 // rounds and exchanges of direct messages in the epoch
}

const (
	winnerEpoch    = math.MaxUint32 >> 1
	setupExchanges = 4 // commit, open, the base OTs, and the choice of lanes
	rankBits       = 8
)

// step is the number that Config.Waiting is given. rank orders the OT
// conversations of one exchange, which a receiver does not hold all at once.
func (p position) step(rank int) uint64 {
	return uint64(p.epoch)<<32 | uint64(p.exchange)<<rankBits | uint64(rank)
}

// waitFor tells Config.Waiting that the lane may now block on peer.
func (l *lane) waitFor(peer, rank int) (done func()) {
	if l.Waiting == nil {
		return func() {}
	}
	return l.Waiting(peer, l.position.step(rank))
}

// watchedStream reports every read and write as a wait.
type watchedStream struct {
	io.ReadWriter
	lane *lane
	link *link
}

func (s watchedStream) Read(data []byte) (int, error) {
	defer s.lane.waitFor(s.link.peer, s.link.rank)()
	return s.ReadWriter.Read(data)
}

func (s watchedStream) Write(data []byte) (int, error) {
	defer s.lane.waitFor(s.link.peer, s.link.rank)()
	s.lane.writing.Add(1)
	defer s.lane.writing.Add(-1)
	return s.ReadWriter.Write(data)
}
