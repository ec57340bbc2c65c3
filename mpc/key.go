package mpc

import (
	"math/big"

	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/shamir"
)

const (
	publicExponent = 65537
	// An inversion fails by chance when 65537 divides Σ λ_i. Three such
	// failures have probability 2^−48, and only cost a new search.
	inversionTries = 3
)

// shareKey returns this party's Shamir share of the private exponent, which
// has just been seen to work. The exponent itself is never in one place.
func (l *lane) shareKey(c *candidate) (*big.Int, error) {
	l.enter(phaseKey)
	part, err := l.privateExponentPart(c)
	if err != nil {
		return nil, err
	}
	defer words.Wipe(part)
	scheme := shamir.Scheme{Modulus: c.n, Parties: l.Parties, Threshold: l.Threshold}
	share, err := l.reshare(scheme, part)
	if err != nil {
		return nil, err
	}
	if err := l.trySigning(scheme, share); err != nil {
		words.Wipe(share)
		return nil, err
	}
	return share, nil
}

// privateExponentPart returns d_i = a·R_i, to which party 0 adds b.
func (l *lane) privateExponentPart(c *candidate) (*big.Int, error) {
	for range inversionTries {
		d, err := l.invert(c, big.NewInt(publicExponent))
		if err != nil {
			return nil, err
		}
		if d == nil {
			continue
		}
		r := d.r.BigVarTime()
		part := new(big.Int).Mul(d.a, r)
		if l.Self == 0 {
			part.Add(part, d.b)
		}
		clear(d.r)
		words.Wipe(r)
		return part, nil
	}
	return nil, ErrStartOver
}

// reshare deals part to all parties, and adds up the pieces dealt to this one.
func (l *lane) reshare(scheme shamir.Scheme, part *big.Int) (*big.Int, error) {
	outgoing, incoming := scheme.Deal(part), make([]*big.Int, l.Parties)
	incoming[l.Self] = outgoing[l.Self]
	defer words.Wipe(outgoing...)
	defer words.Wipe(incoming...)
	send := func(link *link) error {
		payload := outgoing[link.peer].FillBytes(make([]byte, scheme.PieceBytes()))
		defer clear(payload)
		return l.send(link, kindKeyPiece, payload)
	}
	receive := func(link *link) error {
		payload, err := l.receive(link, kindKeyPiece, scheme.PieceBytes())
		defer clear(payload)
		incoming[link.peer] = new(big.Int).SetBytes(payload)
		return err
	}
	if err := l.eachLink(send, receive); err != nil {
		return nil, err
	}
	share := new(big.Int)
	for _, piece := range incoming {
		share.Add(share, piece)
	}
	return share, nil
}

// trySigning takes the e-th root of a hash value with every party's share. No
// party can steer that value, so the root is no signature on anything. The
// partials stay as the verification keys.
func (l *lane) trySigning(scheme shamir.Scheme, share *big.Int) error {
	x := scheme.TrialBase(l.seed)
	opened, err := l.openElements(kindTrial, []*big.Int{scheme.Partial(x, share)}, scheme.Modulus, units)
	if err != nil {
		return err
	}
	partials := make([]*big.Int, l.Parties)
	for holder := range partials {
		partials[holder] = opened[holder][0]
	}
	if scheme.CheckAll(x, partials) != nil {
		// A bad share may be its holder's doing, or that of any dealer.
		return blame(Unknown, "the key shares fail their trial signature")
	}
	l.verificationKeys = partials
	return nil
}
