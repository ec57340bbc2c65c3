package mpc

import (
	"context"
	"crypto/rand"
	"errors"
	"math/big"

	"github.com/biprime/biprime/hashassign"
	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/hashing"
)

// party is what all lanes of one party share.
type party struct {
	Config
	*params
	network Network
	ctx     context.Context
	abort   context.CancelCauseFunc

	seed    hashassign.Seed
	session [hashing.Size]byte
	// otSlots limits how many OT conversations this party has open as the
	// receiver, who holds 16 bytes a transfer until the consistency check.
	otSlots chan struct{}

	lanes    []*lane
	inUse    int // how many of them search
	tried    int
	winner   *candidate
	keyShare *big.Int

	verificationKeys []*big.Int
}

// useLanes also sets the shared OT slots. They, and one for each lane, bound most of a
// party's memory. As a sender it answers every peer at once: the sieve then holds
// under 1 MB for each, and classic 2 MB.
func (p *party) useLanes(count int) {
	p.inUse, p.otSlots = count, make(chan struct{}, count-1)
}

func newParty(ctx context.Context, network Network, config Config) (*party, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	p := &party{Config: config, params: newParams(config), network: network}
	p.useLanes(Lanes - 1)
	p.ctx, p.abort = context.WithCancelCause(ctx)
	p.session = hashing.Sum("biprime/1/parameters", config.Context, []byte(config.Protocol),
		hashing.Int(config.Parties), hashing.Int(config.Bits), hashing.Int(config.Threshold), hashing.Int(config.searchLanes()))
	return p, nil
}

// setUp opens the control lane, tosses the seed and runs the base OTs.
func (p *party) setUp() (*lane, error) {
	control, err := p.openLane(p.ctx, 0)
	if err != nil {
		return nil, err
	}
	control.enter(phaseSetup)
	if err := control.tossSeed(); err != nil {
		return nil, err
	}
	return control, control.chooseLanes(func() error { return control.inTurns(control.startOT) })
}

// tossSeed is Blum's coin toss: the seed is random if any one coin is. Its
// round also confirms that everyone runs with the same parameters, which the
// transcript starts from.
func (l *lane) tossSeed() error {
	coin := make([]byte, len(l.seed))
	rand.Read(coin)
	coins, err := l.commitThenOpen(kindCoin, coin)
	if err != nil {
		return err
	}
	l.seed = hashing.Sum("biprime/1/seed", coins...)
	l.session = hashing.Sum("biprime/1/session", l.session[:], l.seed[:])
	return nil
}

func (p *party) report(stage Stage) {
	if p.Progress != nil {
		p.Progress(Progress{Stage: stage, Candidates: p.tried, Expected: p.expected()})
	}
}

// explain turns the error that ended a run into its cause: once one lane fails,
// the others only see their streams close.
func (p *party) explain(err error) error {
	if cause := context.Cause(p.ctx); cause != nil && !isFault(err) {
		err = cause
	}
	if p.Parties > 2 {
		return err
	}
	// With a single peer, there is nobody else it could have been.
	if errors.Is(err, ErrDiverged) {
		return blame(1-p.Self, "reports a transcript that differs from ours")
	}
	if fault, ok := errors.AsType[*FaultError](err); ok && fault.Party == Unknown {
		return blame(1-p.Self, "is the only other party, and "+fault.Reason)
	}
	return err
}

func (p *party) close() {
	p.abort(nil)
	p.winner.wipe()
	words.Wipe(p.keyShare)
	for _, l := range p.lanes {
		l.spots.wipe()
		for _, link := range l.links {
			link.wipe()
		}
	}
}
