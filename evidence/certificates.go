package evidence

import (
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/statement"
)

// Compare returns the evidence that two valid certificates of one ceremony give
// against their signers. There is none if they are the same, or if the ceremony
// was run again from the start by the same parties, or by some of them.
func Compare(a, b *cert.Certificate) ([]*Evidence, error) {
	pair, err := readPair(a, b)
	if err != nil {
		return nil, err
	}
	var found []*Evidence
	add := func(e *Evidence) {
		if !slices.ContainsFunc(found, func(f *Evidence) bool { return f.Culprit == e.Culprit }) {
			found = append(found, e)
		}
	}
	for i, void := range pair {
		for _, seat := range pair[1-i].Seats {
			for _, d := range seat.Citations {
				if void.isVoidedBy(d) {
					add(&Evidence{
						Kind: Disowned, Culprit: void.Seats[d.Place].Party, Certificates: []*cert.Certificate{void.certificate},
						Disowning: statement.MarshalCitations([]statement.Disowning{d}),
					})
				}
			}
		}
	}
	for _, seat := range pair[0].Seats {
		if signedTwice(seat.Party, pair) == nil {
			add(&Evidence{Kind: SignedTwice, Culprit: seat.Party, Certificates: []*cert.Certificate{a, b}})
		}
	}
	return found, nil
}

// certified is an attempt that all of its members have signed.
type certified struct {
	statement.Attempt
	id          [32]byte
	certificate *cert.Certificate
	signers     []cert.Party
}

func read(c *cert.Certificate) (*certified, error) {
	if err := c.Verify(); err != nil {
		return nil, fmt.Errorf("a certificate is not valid: %w", err)
	}
	attempt, ok := statement.ParseAttempt(c.Attempt)
	signers := c.Signers()
	if !ok || attempt.Ceremony != c.Ceremony.Hash ||
		!slices.EqualFunc(attempt.Seats, signers, func(s statement.Seat, p cert.Party) bool { return s.Party == p.ID }) {
		return nil, errors.New("a certificate does not name the attempt that made it, as none of version 1 does")
	}
	return &certified{attempt, statement.ID(c.Attempt), c, signers}, nil
}

func readPair(a, b *cert.Certificate) (pair [2]*certified, err error) {
	for i, c := range []*cert.Certificate{a, b} {
		if pair[i], err = read(c); err != nil {
			return pair, err
		}
	}
	if pair[0].Ceremony != pair[1].Ceremony {
		return pair, errors.New("the certificates are of different ceremonies")
	}
	return pair, nil
}

func (c *certified) isVoidedBy(d statement.Disowning) bool {
	return int(d.Place) < len(c.Seats) && d.Voids(c.id, c.Seats[d.Place], c.signers[d.Place].PublicKey)
}

func (c *certified) includes(other *certified) bool {
	return !slices.ContainsFunc(other.Seats, func(s statement.Seat) bool { return c.Place(s.Party) < 0 })
}

// signedTwice returns why id is not guilty, or nil.
func signedTwice(id peer.ID, pair [2]*certified) error {
	a, b := pair[0], pair[1]
	if a.Place(id) < 0 || b.Place(id) < 0 || a.certificate.Digest() == b.certificate.Digest() {
		return errors.New("the culprit has not signed two certificates")
	}
	inA, inB := a.Seats[a.Place(id)], b.Seats[b.Place(id)]
	if slices.ContainsFunc(inA.Citations, b.isVoidedBy) || slices.ContainsFunc(inB.Citations, a.isVoidedBy) {
		return errors.New("the second signature cites what freed its signer from the first")
	}
	// A liar can show each side of a partition a journal of its own. But then each
	// roster has a party that the other lacks.
	if inA.Journal != inB.Journal && (a.certificate.Ceremony.Open || a.includes(b) || b.includes(a)) {
		return errors.New("the ceremony may have been run again from the start")
	}
	return nil
}

func (e *Evidence) verifyCertificates() (Verdict, error) {
	switch {
	case e.PublicKey != nil || len(e.Attempt) > 0 || len(e.Chunks) > 0:
	case e.Kind == Disowned && len(e.Certificates) == 1:
		return e.verifyDisowned()
	case e.Kind == SignedTwice && len(e.Certificates) == 2 && len(e.Disowning) == 0:
		pair, err := readPair(e.Certificates[0], e.Certificates[1])
		if err == nil {
			err = signedTwice(e.Culprit, pair)
		}
		if err != nil {
			return Verdict{}, err
		}
		return Verdict{Ceremony: pair[0].Ceremony, Charge: "signed two certificates for one ceremony, and cited nothing that freed it"}, nil
	}
	return Verdict{}, errParts
}

func (e *Evidence) verifyDisowned() (Verdict, error) {
	c, err := read(e.Certificates[0])
	if err != nil {
		return Verdict{}, err
	}
	list, ok := statement.ParseCitations(e.Disowning)
	if !ok || len(list) != 1 || int(list[0].Place) != c.Place(e.Culprit) || !c.isVoidedBy(list[0]) {
		return Verdict{}, errors.New("the culprit has not disowned this certificate")
	}
	return Verdict{Ceremony: c.Ceremony, Charge: "signed a certificate, and also signed that it never would"}, nil
}
