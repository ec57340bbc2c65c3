package committee

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/hashassign"
	"github.com/biprime/biprime/internal/hashing"
)

// The limits of a ceremony's parties and of their names.
const (
	minSeats, maxSeats = 2, 256
	maxNameLength      = 64
)

// ErrUnfit means that so many seats, or so few, fell to the same validators
// that the settings do not fit the parties. The draw is refused, not adjusted.
var ErrUnfit = errors.New("the draw does not fit the settings")

// Plan is what must be fixed, with the pool, before the beacon is known.
type Plan struct {
	// Settings is the ceremony without Parties or OpenSize. MinParties and
	// Threshold count parties, and are never lowered because seats merged.
	Settings config.Ceremony
	// Seats is how many times to draw: 2 to 256.
	Seats int
}

// Validate reports why no draw could fit the plan.
func (p Plan) Validate() error {
	c := p.Settings
	switch {
	case p.Seats < minSeats || p.Seats > maxSeats:
		return fmt.Errorf("seats must be %d to %d, not %d", minSeats, maxSeats, p.Seats)
	case c.Size() != 0:
		return errors.New("the settings of a draw have no parties: it chooses them")
	case c.MinParties != 0 && (c.MinParties < minSeats || c.MinParties > p.Seats):
		return fmt.Errorf("min_parties must be a majority of the parties that %d seats give, not %d", p.Seats, c.MinParties)
	}
	c.OpenSize = p.Seats
	if c.MinParties != 0 { // merged seats may yet make it a majority
		c.OpenSize = min(p.Seats, 2*c.MinParties-1)
	}
	return c.Validate()
}

// Committee is the outcome of a draw.
type Committee struct {
	// Ceremony is valid and normalized, and has one party for each validator
	// that holds a seat.
	Ceremony config.Ceremony
	// Seats has the holder of each seat, in the order drawn.
	Seats []peer.ID
}

// Draw fills each seat independently, by stake. The holders depend only on the
// pool's hash, the ceremony's name and the beacon.
func (p Plan) Draw(pool *Pool, beacon []byte) (*Committee, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if len(beacon) == 0 {
		return nil, errors.New("the beacon is empty")
	}
	if pool == nil || pool.Size() == 0 {
		return nil, errors.New("the pool is empty")
	}
	stakes := make([]*big.Int, pool.Size())
	for i, v := range pool.validators {
		stakes[i] = v.Stake
	}
	name := p.Settings.Normalized().Name
	seed := hashassign.Seed(hashing.Sum("biprime/1/draw", pool.hash[:], []byte(name), beacon))

	drawn, c := new(Committee), p.Settings
	c.Parties = nil
	for _, holder := range seed.Seats(p.Seats, stakes) {
		v := pool.validators[holder]
		if !slices.Contains(drawn.Seats, v.ID) {
			c.Parties = append(c.Parties, v.party())
		}
		drawn.Seats = append(drawn.Seats, v.ID)
	}
	if err := p.checkFit(c.Size()); err != nil {
		return nil, err
	}
	drawn.Ceremony = c.Normalized()
	numberNamesakes(drawn.Ceremony.Parties)
	if err := drawn.Ceremony.Validate(); err != nil {
		return nil, err
	}
	return drawn, nil
}

func (p Plan) checkFit(parties int) error {
	var cause string
	switch quorum := cmp.Or(p.Settings.MinParties, parties); {
	case parties < minSeats:
		return fmt.Errorf("%w: all %d seats fell to one validator, and a ceremony needs %d parties", ErrUnfit, p.Seats, minSeats)
	case quorum > parties:
		cause = fmt.Sprintf("fewer than min_parties, %d", quorum)
	case 2*quorum <= parties:
		cause = fmt.Sprintf("and min_parties, %d, is no majority of them", quorum)
	case p.Settings.Threshold > parties:
		cause = fmt.Sprintf("fewer than the threshold, %d", p.Settings.Threshold)
	default:
		return nil
	}
	return fmt.Errorf("%w: %d seats fell to %d validators, %s", ErrUnfit, p.Seats, parties, cause)
}

// numberNamesakes makes names unique, as a ceremony requires. Refusing instead
// would let a validator spoil a draw by taking another's name.
func numberNamesakes(parties []config.Party) {
	for i := range parties {
		taken := func(earlier config.Party) bool { return strings.EqualFold(earlier.Name, parties[i].Name) }
		name := []rune(parties[i].Name)
		for number := 2; slices.ContainsFunc(parties[:i], taken); number++ {
			suffix := fmt.Sprintf(" (%d)", number)
			kept := name[:min(len(name), maxNameLength-len(suffix))]
			parties[i].Name = strings.TrimSpace(string(kept)) + suffix
		}
	}
}
