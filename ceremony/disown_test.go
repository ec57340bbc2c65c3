package ceremony

import (
	"slices"
	"testing"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/internal/statement"
)

// signAll has the signers sign one attempt of three parties, which the rest still run.
func signAll(t *testing.T, signers ...int) []*party {
	parties := newParties(t, 3, 3)
	attempt := statement.Attempt{Ceremony: parties[0].hello.ceremony}
	for _, p := range parties {
		attempt.Seats = append(attempt.Seats, p.own.stance.Seat)
	}
	draft := certtest.New(certtest.Options{Bits: 512}).Certificate
	draft.Attempt = attempt.Marshal()
	for i, p := range parties {
		p.own.state, p.own.attempt, p.roster = stateRunning, idOf(draft.Attempt), p.listed
		if slices.Contains(signers, i) {
			p.own.state, p.draft = stateSigned, draft
			if err := p.journal.sign(p.own.attempt, attempt.Seats, draft); err != nil {
				t.Fatal(err)
			}
		}
	}
	return parties
}

func frees(member, signer *party) bool {
	tell(signer, member)
	tell(member, signer)
	_, void := signer.release()
	return void
}

func TestDisowning(t *testing.T) {
	parties := signAll(t, 0)
	signer, member := parties[0], parties[1]
	if frees(member, signer) {
		t.Error("void, though the member may yet sign")
	}
	member.own.state, member.own.attempt = stateWaiting, link.AttemptID{}
	if frees(member, signer) || len(member.own.disowned) != 1 {
		t.Error("void on a word under the ticket that the member may yet run it with")
	}
	member.own.stance.Ticket = newNonce()
	if !frees(member, signer) {
		t.Error("not void, though the member has left the attempt")
	}
	member.journal.Memory, member.own.disowned = newNonce(), nil
	if frees(member, signer) {
		t.Error("void on the word of a member that has lost its journal")
	}
}

func TestFreedSignerCitesAndNeverDisowns(t *testing.T) {
	parties := signAll(t, 0, 1)
	first, second, member := parties[0], parties[1], parties[2]
	member.own.state, member.own.attempt, member.own.stance.Ticket = stateWaiting, link.AttemptID{}, newNonce()
	tell(first, member)
	tell(member, first)
	release, _ := first.release()
	if err := first.forgetDraft(release); err != nil {
		t.Fatal(err)
	}
	if err := first.leave(first.desertion(first.roster[2:])); err != nil {
		t.Fatal(err)
	}
	if !frees(first, second) || len(first.own.disowned) > 0 {
		t.Errorf("its citation frees nobody, or it disowns what it signed: %+v", first.own.disowned)
	}
}
