package mpc

import (
	"math/big"

	"github.com/biprime/biprime/internal/arith/words"
)

// filtered is what a party keeps of a candidate's way through the filter.
type filtered struct {
	leader int
	// The rest is for survivors only.
	gamma            *big.Int
	announced, masks quotient
	streams          []masks    // every party's
	place            int        // of this candidate's masks in the streams
	received         []*big.Int // by peer, at the leader
}

func (l *lane) filterWorking(c *candidate) working {
	f := c.filtered
	w := working{step: stepFilter, received: make([]words.Nat, l.Parties)}
	copy(w.received, natsOf(f.received))
	w.public = l.eachParty(func(party int) []*big.Int {
		zero := new(big.Int)
		public := []*big.Int{big.NewInt(int64(f.leader)), big.NewInt(int64(l.divisionBound())), l.gamma(c.n), zero, zero, zero, zero}
		if public[2] == nil {
			public[2] = zero
		}
		if f.gamma != nil {
			stream := f.streams[party].rewound()
			for range f.place {
				stream.element(c.n)
			}
			copy(public[3:], []*big.Int{big.NewInt(1), stream.element(c.n), f.announced.leader, f.announced.others})
		}
		return public
	})
	return w
}
