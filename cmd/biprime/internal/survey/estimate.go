package survey

import (
	"github.com/biprime/biprime/cmd/biprime/internal/bench"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/mpc"
)

// Estimate is the mean cost of the ceremony over these links.
type Estimate struct {
	Candidates int     `json:"candidates"`
	BytesSent  int64   `json:"bytes_sent"` // by this node
	Seconds    float64 `json:"seconds"`
}

// EstimateCeremony adds up the time to send this node's half of every pair's
// traffic, one link after the other, to wait on the longest round trip, and to
// compute. A party that was not reached counts as an average one.
func EstimateCeremony(c *config.Ceremony, parties []Party, speed bench.Speed) *Estimate {
	run := mpc.Config{Parties: c.Size(), Bits: c.Bits, Protocol: mpc.Protocol(c.Protocol), Lanes: mpc.LanesFor(c.Size())}
	work := mpc.ExpectedWork(run)
	var reached, sending, roundTrip float64
	for _, party := range parties {
		if party.Reachable {
			reached++
			sending += work.Bytes / float64(len(parties)) / float64(party.BytesPerSecond)
			roundTrip = max(roundTrip, party.RoundTripMS/1000)
		}
	}
	if reached == 0 {
		return nil
	}
	return &Estimate{
		Candidates: mpc.ExpectedCandidates(run),
		BytesSent:  int64(work.Bytes),
		Seconds:    sending*float64(len(parties))/reached + work.RoundTrips*roundTrip + speed.Seconds(work),
	}
}
