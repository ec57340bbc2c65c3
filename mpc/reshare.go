package mpc

import (
	"context"
	"math/big"

	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/shamir"
)

// Reshare takes part in handing a key to new holders, on lane 0 alone. The result
// has the Modulus, Seed, Transcript, VerificationKeys and Costs, and for a new
// holder its KeyShare. Its errors are those of Run.
//
// Dealing hands over the key, whether or not the run ends well: call Reshare as a
// dealer only once the new holders and their threshold are approved. The shares
// of a failed run may work too. No piece ever enters a broadcast or an error.
func Reshare(ctx context.Context, network Network, config ReshareConfig) (*Result, error) {
	handover, err := config.plan()
	if err != nil {
		return nil, err
	}
	p, err := newParty(ctx, network, config.session())
	if err != nil {
		return nil, err
	}
	defer p.close()
	r := &resharing{terms: config, Handover: handover, received: make([]*big.Int, len(config.Dealers))}
	defer r.wipe()
	result, err := r.run(p)
	if err != nil {
		return nil, p.explain(err)
	}
	return result, nil
}

// resharing is one party's state. It never gives an account in the clear, which
// would publish a share that outlives the run.
type resharing struct {
	*lane
	*shamir.Handover
	terms    ReshareConfig
	dealt    []*big.Int // by new holder, if this party deals
	received []*big.Int // by dealer, if it is a new holder
}

func (r *resharing) run(p *party) (result *Result, err error) {
	if r.lane, err = p.openLane(p.ctx, 0); err != nil {
		return nil, err
	}
	r.enter(phaseSetup)
	if err := r.tossSeed(); err != nil {
		return nil, err
	}

	r.enter(phaseKey)
	if err := r.exchangePieces(); err != nil {
		return nil, err
	}
	x := r.terms.TrialBase(r.seed)
	keys, err := r.openTrial(x)
	if err != nil {
		return nil, err
	}
	if r.To.CheckAll(x, keys) != nil {
		return nil, r.findCheater(x, keys)
	}

	if err := r.compareTranscripts(); err != nil {
		return nil, err
	}
	result = &Result{Modulus: r.To.Modulus, Seed: r.seed, Transcript: r.transcript, VerificationKeys: keys, Costs: r.costs()}
	result.KeyShare, r.keyShare = r.keyShare, nil
	return result, nil
}

// exchangePieces deals this party's part with a fresh polynomial, and adds up the
// pieces that it is dealt.
func (r *resharing) exchangePieces() error {
	dealer, holder := r.terms.dealerPlace(r.Self), r.terms.holderPlace(r.Self)
	if dealer >= 0 {
		part := r.Part(dealer, r.terms.Share)
		r.dealt = r.To.Deal(part)
		words.Wipe(part)
		if holder >= 0 {
			r.received[dealer] = r.dealt[holder]
		}
	}
	if err := r.eachLink(r.sendPiece, r.receivePiece); err != nil || holder < 0 {
		return err
	}
	r.keyShare = r.To.Share(r.received)
	return nil
}

func (r *resharing) sendPiece(link *link) error {
	holder := r.terms.holderPlace(link.peer)
	if r.dealt == nil || holder < 0 {
		return nil
	}
	payload := r.dealt[holder].FillBytes(make([]byte, r.To.PieceBytes()))
	defer clear(payload)
	return r.send(link, kindKeyPiece, payload)
}

func (r *resharing) receivePiece(link *link) error {
	dealer, holder := r.terms.dealerPlace(link.peer), r.terms.holderPlace(r.Self)
	if dealer < 0 || holder < 0 {
		return nil
	}
	payload, err := r.receive(link, kindKeyPiece, r.To.PieceBytes())
	if err != nil {
		return err
	}
	defer clear(payload)
	if r.received[dealer] = new(big.Int).SetBytes(payload); !r.To.InRange(holder, r.received[dealer]) {
		return malformed(link.peer, kindKeyPiece, errRange)
	}
	return nil
}

// openTrial returns each new holder's partial of x. A party that is leaving sends 1.
func (r *resharing) openTrial(x *big.Int) (keys []*big.Int, err error) {
	own := big.NewInt(1)
	if r.keyShare != nil {
		own = r.To.Partial(x, r.keyShare)
	}
	opened, err := r.openUnit(kindTrial, own, r.To.Modulus)
	if err != nil {
		return nil, err
	}
	for _, party := range r.terms.Holders {
		keys = append(keys, opened[party])
	}
	return keys, nil
}

func (r *resharing) wipe() {
	words.Wipe(r.dealt...)
	words.Wipe(r.received...)
}
