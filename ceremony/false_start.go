package ceremony

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/statement"
)

// A cheater can agree to an attempt towards some, and at once show another a new
// ticket. The first then start, and complain of one who never did. Only that one
// knows whom to thank.

// falseStartAllowance lets an honest party's crash fall into that moment, twice.
const falseStartAllowance = 2

// withdrawal is a proposal that we took back, for the sake of one member.
type withdrawal struct {
	attempt link.AttemptID
	cause   peer.ID
}

// noteWithdrawal is called as our proposal is about to be replaced.
func (p *party) noteWithdrawal() {
	const remembered = 8
	proposed, ok := statement.ParseAttempt(p.proposal)
	if !ok || p.own.attempt == (link.AttemptID{}) {
		return
	}
	if i := slices.IndexFunc(proposed.Seats, func(seat statement.Seat) bool {
		s := p.statusOf(seat.Party)
		return s == nil || p.stanceOf(seat.Party).Ticket != seat.Ticket && s.left.attempt != p.own.attempt
	}); i >= 0 {
		p.withdrawals = append(p.withdrawals[max(0, len(p.withdrawals)+1-remembered):], withdrawal{p.own.attempt, proposed.Seats[i].Party})
	}
}

// noteFalseStart acts on a departure that is put down to us.
func (p *party) noteFalseStart(d *departure) {
	i := slices.IndexFunc(p.withdrawals, func(w withdrawal) bool { return w.attempt == d.attempt })
	if i < 0 || d.cause.against != p.self {
		return
	}
	cause := p.withdrawals[i].cause
	p.withdrawals, p.falseStarts[cause] = slices.Delete(p.withdrawals, i, i+1), p.falseStarts[cause]+1
	if p.falseStarts[cause] > falseStartAllowance {
		p.shun(cause, "it changes its mind just as attempts start")
	}
}
