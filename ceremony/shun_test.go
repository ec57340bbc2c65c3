package ceremony

import (
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
)

// proposeAll has everyone hear everyone, and propose the attempt of all.
func proposeAll(parties []*party) {
	for range 2 {
		for _, p := range parties {
			p.proposal, p.roster = p.propose(p.listed), p.listed
			p.own.attempt = idOf(p.proposal)
			tell(p, parties...)
		}
	}
	for _, p := range parties {
		p.proposal = p.propose(p.listed)
		p.own.attempt = idOf(p.proposal)
		tell(p, parties...)
	}
}

func TestDissentInTurnsDoesNotHoldAPartyBack(t *testing.T) {
	parties := newParties(t, 5, 3)
	proposeAll(parties)
	p, now := parties[1], time.Now()
	parties[0].own.state = stateRunning
	tell(parties[0], p)
	p.gathering.proposal = dissent{since: now, looked: now}
	for second := 1; !p.watchDissent(false, now.Add(time.Duration(second)*time.Second)); second++ {
		for i, cheater := range parties[3:] {
			if cheater.own.attempt = p.own.attempt; second/10%2 == i {
				cheater.own.attempt = link.AttemptID{}
			}
			tell(cheater, p)
		}
		if second > 1000 { // a loaded machine starts the count again
			t.Fatal("it never starts")
		}
	}
}

func TestRelentingKeepsWhomMostShun(t *testing.T) {
	parties := newParties(t, 5, 3)
	proposeAll(parties)
	cheater := parties[4].self
	for i, p := range parties[:4] {
		p.shunned = []peer.ID{cheater, parties[(i+1)%4].self}
		p.own.stance.sees = p.sees(time.Now())
		tell(p, parties...)
	}
	p := parties[0]
	if p.relent(); !slices.Equal(p.shunned, []peer.ID{cheater}) {
		t.Errorf("still shuns %v", p.shunned)
	}
	if p.relent(); p.shunned != nil {
		t.Errorf("shuns %v for ever", p.shunned)
	}
}

func TestFalseStartsArePutDownToTheirCause(t *testing.T) {
	parties := newParties(t, 5, 3)
	early, p, cheater := parties[0], parties[1], parties[4]
	for range falseStartAllowance + 1 {
		if proposeAll(parties); p.shunned != nil {
			t.Fatal("it shuns too soon")
		}
		cheater.own.stance.Ticket = newNonce()
		tell(cheater, p)
		p.noteWithdrawal()
		early.own.left = departure{attempt: early.own.attempt, cause: early.complain(kindDoubt, early.own.attempt, p.self, "is not with the attempt")}
		tell(early, p)
	}
	if !slices.Equal(p.shunned, []peer.ID{cheater.self}) {
		t.Errorf("shuns %v", p.shunned)
	}
}
