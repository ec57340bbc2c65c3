package mpc

import (
	"context"
	"io"
	"time"
)

// Lanes is the number of conversations that a party holds at once, unless
// [Config.Lanes] allows more. Lane 0 sets up and proves; each other lane works
// through its own batches of candidates, so that one batch's OTs overlap
// another's tests.
const Lanes = 4

const mostLanes = 16

// LanesFor returns the [Config.Lanes] that suits so many parties: a few of them
// need more batches under way to outweigh a long round trip.
func LanesFor(parties int) int {
	if parties <= fewParties {
		return 3 * Lanes
	}
	return Lanes
}

func (c Config) searchLanes() int { return max(c.Lanes, Lanes) - 1 }

// Network connects one party to the others, numbered from 0 in roster order.
// Different lanes, and the streams of different peers, are used concurrently.
//
// Every party broadcasts in every round of a lane, and reads the whole round
// before it goes on. An honest party is thus at most one broadcast ahead of the
// one that another is waiting for.
type Network interface {
	// Stream returns the private, authenticated, ordered stream to peer on
	// lane. It is called once for each. A write may block until the peer reads.
	// When ctx is done, reads and writes fail, but the peer sees no error: it
	// may still be finishing an earlier batch.
	Stream(ctx context.Context, lane, peer int) (io.ReadWriter, error)

	// Broadcast sends message to every other party, without waiting for them
	// to read it. The caller does not modify message afterwards.
	Broadcast(ctx context.Context, lane int, message []byte) error

	// Receive returns sender's next broadcast on lane.
	Receive(ctx context.Context, lane, sender int) ([]byte, error)
}

// MaxBroadcast returns the size in bytes of the largest broadcast that an
// honest party sends for a modulus of the given size.
func MaxBroadcast(bits int) int {
	return 64 * bits
}

// A Gauge is a Network that measures its links. A party that has one spends
// computing to save traffic where a link is slow, and has more batches under way where
// a round trip is long. Its methods are called often, and concurrently.
type Gauge interface {
	// RoundTrip is the least seen to peer, or 0 if there was none.
	RoundTrip(peer int) time.Duration
	// Slow reports whether what is sent to peer has lately been waiting for the link.
	Slow(peer int) bool
}
