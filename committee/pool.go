// Package committee draws the parties of a ceremony from a ledger's validators,
// by stake, so that anyone can repeat the draw. It never touches the network.
//
// Fix the [Pool] and the [Plan] before the beacon is known: whoever can try
// names, stakes or settings afterwards picks the committee. Every fresh draw is
// another try for the cheaters.
package committee

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/hashing"
)

const (
	maxValidators = 100_000
	// maxAddressText keeps the file of 256 parties under the 1 MiB that
	// config.Parse reads. The file adds addressMarkup bytes to each address.
	maxAddressText, addressMarkup = 3 << 10, 6
)

// Validator is a node that may be drawn.
type Validator struct {
	ID    peer.ID
	Stake *big.Int              // with 0 it is never drawn
	Name  string                // optional, and need not be unique
	Addrs []multiaddr.Multiaddr // optional, and without the peer ID
}

func (v Validator) party() config.Party {
	return config.Party{Name: v.Name, ID: v.ID, Addrs: slices.Clone(v.Addrs)}
}

// validate refuses now whatever would spoil a draw once the beacon is spent.
func (v Validator) validate() error {
	addressText := 0
	for _, addr := range v.Addrs {
		addressText += len(addr.String()) + addressMarkup
	}
	switch {
	case v.Stake == nil:
		return errors.New("the stake is missing")
	case v.Stake.Sign() < 0:
		return errors.New("the stake is negative")
	case addressText > maxAddressText:
		return fmt.Errorf("the addresses take more than %d KiB", maxAddressText>>10)
	}
	return v.party().Validate()
}

// Pool is a set of validators. It never changes, and is safe for concurrent use.
type Pool struct {
	validators []Validator // ordered by the bytes of their IDs
	total      *big.Int
	hash       [32]byte
}

// NewPool checks and copies 2 to 100,000 validators, whose order does not matter.
func NewPool(validators []Validator) (*Pool, error) {
	return newPool(validators, func(i int) string { return fmt.Sprintf("validators[%d]", i) })
}

// newPool calls place to say in an error where a validator came from.
func newPool(validators []Validator, place func(i int) string) (*Pool, error) {
	if len(validators) > maxValidators {
		return nil, fmt.Errorf("%s: a pool has at most %d validators", place(maxValidators), maxValidators)
	}
	pool := &Pool{validators: make([]Validator, len(validators)), total: new(big.Int)}
	seen, staked := make(map[peer.ID]int, len(validators)), 0
	for i, v := range validators {
		if err := v.validate(); err != nil {
			return nil, fmt.Errorf("%s: %w", place(i), err)
		}
		if first, again := seen[v.ID]; again {
			return nil, fmt.Errorf("%s: duplicate validator: %s is also at %s; list it once, with its whole stake", place(i), v.ID, place(first))
		}
		seen[v.ID] = i
		staked += v.Stake.Sign()
		pool.total.Add(pool.total, v.Stake)
		v.Stake, v.Addrs = new(big.Int).Set(v.Stake), slices.Clone(v.Addrs)
		pool.validators[i] = v
	}
	if staked < minSeats {
		return nil, fmt.Errorf("a pool needs at least %d validators with stake, not %d", minSeats, staked)
	}
	slices.SortFunc(pool.validators, func(a, b Validator) int { return cmp.Compare(a.ID, b.ID) })
	fields := make([][]byte, 0, 2*len(validators))
	for _, v := range pool.validators {
		fields = append(fields, []byte(v.ID), v.Stake.Bytes())
	}
	pool.hash = hashing.Sum("biprime/1/pool", fields...)
	return pool, nil
}

// Size returns the number of validators.
func (p *Pool) Size() int { return len(p.validators) }

// TotalStake returns the sum of the stakes.
func (p *Pool) TotalStake() *big.Int { return new(big.Int).Set(p.total) }

// Hash covers the IDs and the stakes: all that the draw takes from the pool.
func (p *Pool) Hash() [32]byte { return p.hash }
