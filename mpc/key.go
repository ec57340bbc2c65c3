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
	d, err := l.invertExponent(c)
	if err != nil {
		return nil, err
	}
	return l.shareInverse(c, d)
}

func (l *lane) shareInverse(c *candidate, d *inverse) (*big.Int, error) {
	part := l.partOf(d)
	clear(d.r)
	defer words.Wipe(part)
	scheme := shamir.Scheme{Modulus: c.n, Parties: l.Parties, Threshold: l.Threshold}
	w := working{step: stepDeal}
	share, err := l.deal(scheme, part, &w)
	if err != nil {
		return nil, err
	}
	x := scheme.TrialBase(l.seed)
	partials, err := l.trySigning(scheme, x, share)
	w.public = l.eachParty(func(party int) []*big.Int { return []*big.Int{d.a, new(big.Int).Neg(d.b), x, partials[party]} })
	if c.keep(w); err != nil {
		words.Wipe(share)
		return nil, err
	}
	return share, nil
}

func (l *lane) invertExponent(c *candidate) (*inverse, error) {
	for range inversionTries {
		if d, err := l.invert(c, big.NewInt(publicExponent)); d != nil || err != nil {
			return d, err
		}
	}
	return nil, ErrStartOver
}

// partOf returns d_i = a·R_i, to which party 0 adds b.
func (p *party) partOf(d *inverse) *big.Int {
	r := d.r.BigVarTime()
	defer words.Wipe(r)
	part := new(big.Int).Mul(d.a, r)
	if p.Self == 0 {
		part.Add(part, d.b)
	}
	return part
}

// deal deals part to all parties, and adds up the pieces dealt to this one. It
// leaves copies of all pieces in w.
func (l *lane) deal(scheme shamir.Scheme, part *big.Int, w *working) (*big.Int, error) {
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
	w.inputs, w.received = natsOf(outgoing), natsOf(incoming)
	return scheme.Share(incoming), nil
}

// trySigning takes the e-th root of x with every party's share. No party can steer
// x, so the root is no signature on anything. It returns the partials, which
// become the verification keys, once they are open: even if they fail.
func (l *lane) trySigning(scheme shamir.Scheme, x, share *big.Int) ([]*big.Int, error) {
	partials, err := l.openUnit(kindTrial, scheme.Partial(x, share), scheme.Modulus)
	if err != nil {
		return nil, err
	}
	if scheme.CheckAll(x, partials) != nil {
		// A bad share may be its holder's doing, or that of any dealer.
		return partials, suspectWinner("the key shares fail their trial signature")
	}
	l.verificationKeys = partials
	return partials, nil
}
