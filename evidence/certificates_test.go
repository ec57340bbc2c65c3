package evidence_test

import (
	"slices"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/internal/statement"
)

// certify returns a certificate by some parties. Each has the same ticket and journal,
// and party 0 has the citations.
func certify(parties []int, ticket, journal byte, citations ...statement.Disowning) *cert.Certificate {
	var keys []crypto.PrivKey
	for _, i := range parties {
		keys = append(keys, certtest.Identity(i))
	}
	dealt := certtest.New(certtest.Options{Bits: 512, Identities: keys})
	attempt := statement.Attempt{Ceremony: dealt.Certificate.Ceremony.Hash}
	for _, party := range dealt.Certificate.Parties {
		attempt.Seats = append(attempt.Seats, statement.Seat{Party: party.ID, Ticket: [16]byte{ticket}, Journal: [16]byte{journal}})
	}
	attempt.Seats[attempt.Place(idOf(0))].Citations = citations
	dealt.Certificate.Attempt = attempt.Marshal()
	dealt.Sign()
	return dealt.Certificate
}

func TestCompare(t *testing.T) {
	first := certify([]int{0, 1}, 1, 1)
	denial := func(ticket, journal byte) statement.Disowning {
		attempt, _ := statement.ParseAttempt(first.Attempt)
		d := statement.Disowning{Attempt: statement.ID(first.Attempt), Place: uint8(attempt.Place(idOf(1))), Ticket: [16]byte{ticket}}
		d.Signature = must(certtest.Identity(1).Sign(d.Message([16]byte{journal})))
		return d
	}
	for name, c := range map[string]struct {
		second *cert.Certificate
		guilty []int
	}{
		"the same":                            {first, nil},
		"0 was freed by 1":                    {certify([]int{0, 2}, 2, 1, denial(2, 1)), []int{1}},
		"0 cites nothing":                     {certify([]int{0, 2}, 2, 1), []int{0}},
		"0 shows another journal":             {certify([]int{0, 2}, 2, 2), []int{0}},
		"0 cites 1 without its journal":       {certify([]int{0, 2}, 2, 1, denial(2, 2)), []int{0}},
		"0 cites 1 from before the attempt":   {certify([]int{0, 2}, 2, 1, denial(1, 1)), []int{0}},
		"both sign again with their journals": {certify([]int{0, 1}, 2, 1), []int{0, 1}},
		"run again from the start":            {certify([]int{0, 1}, 2, 2), nil},
		"run again, with one more":            {certify([]int{0, 1, 2}, 2, 2), nil},
	} {
		for _, pair := range [][2]*cert.Certificate{{first, c.second}, {c.second, first}} {
			var got, want []peer.ID
			for _, e := range must(evidence.Compare(pair[0], pair[1])) {
				if _, err := e.Verify(); err != nil {
					t.Errorf("%s: %v", name, err)
				}
				got = append(got, e.Culprit)
			}
			for _, i := range c.guilty {
				want = append(want, idOf(i))
			}
			slices.Sort(got)
			if slices.Sort(want); !slices.Equal(got, want) {
				t.Errorf("%s: convicts %v, want %v", name, got, want)
			}
		}
	}
	if _, err := evidence.Compare(first, certtest.New(certtest.Options{Bits: 512, Version: 1}).Certificate); err == nil {
		t.Error("a certificate of version 1 is compared")
	}
}
