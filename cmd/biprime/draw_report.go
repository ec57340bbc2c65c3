package main

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/big"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/committee"
)

// drawReport describes a draw. Stakes are text, as JSON's numbers lose digits.
type drawReport struct {
	Name         string        `json:"name"`
	Beacon       string        `json:"beacon"`
	Validators   int           `json:"validators"`
	TotalStake   string        `json:"total_stake"`
	PoolHash     string        `json:"pool_hash"`
	CeremonyHash string        `json:"ceremony_hash"`
	Seats        int           `json:"seats"`
	MinParties   int           `json:"min_parties"`
	Parties      []seatedParty `json:"parties"`
	Odds         []drawOdds    `json:"odds"`
	File         string        `json:"file"`
}

type seatedParty struct {
	Name  string `json:"name"`
	ID    string `json:"id"`
	Seats int    `json:"seats"`
}

type drawOdds struct {
	Cheating  string      `json:"cheating_stake"`
	Unsafe    probability `json:"unsafe"`
	Blocked   probability `json:"blocked"`
	Boycotted probability `json:"boycotted"`
}

func newDrawReport(plan committee.Plan, pool *committee.Pool, beacon []byte, drawn *committee.Committee) (drawReport, error) {
	c := drawn.Ceremony
	r := drawReport{
		Name: c.Name, Beacon: hex.EncodeToString(beacon),
		Validators: pool.Size(), TotalStake: pool.TotalStake().String(),
		PoolHash: fmt.Sprintf("%x", pool.Hash()), CeremonyHash: fmt.Sprintf("%x", c.Hash()),
		Seats: plan.Seats, MinParties: c.MinParties,
	}
	for _, party := range c.Parties {
		seated := seatedParty{Name: party.Name, ID: party.ID.String()}
		for _, holder := range drawn.Seats {
			if holder == party.ID {
				seated.Seats++
			}
		}
		r.Parties = append(r.Parties, seated)
	}
	for _, f := range []*big.Rat{big.NewRat(1, 3), big.NewRat(1, 2), big.NewRat(2, 3)} {
		r.Odds = append(r.Odds, drawOdds{f.String(), probability{plan.Unsafe(f)}, probability{plan.Blocked(f)}, probability{drawn.Boycotted(f)}})
	}
	file, err := c.Marshal()
	r.File = fmt.Sprintf(`# Written by biprime draw. This comment proves nothing: draw again to check it.
#   seats   %d
#   beacon  %s
#   pool    %s

%s`, r.Seats, r.Beacon, r.PoolHash, file)
	return r, err
}

func (r drawReport) tell(cmd *cobra.Command) {
	tell(cmd, "info", "the pool has %d validators, a stake of %s and the hash %s", r.Validators, r.TotalStake, r.PoolHash)
	tell(cmd, "info", "%d seats fell to %d parties, of which %d must take part", r.Seats, len(r.Parties), r.MinParties)
	for _, odds := range r.Odds {
		blocked := odds.Blocked.String()
		if r.MinParties < len(r.Parties) {
			blocked += fmt.Sprintf(" (%s by staying away)", odds.Boycotted)
		}
		tell(cmd, "info", "odds if %s of the stake cheats: unsafe %s, can be blocked %s", odds.Cheating, odds.Unsafe, blocked)
	}
}

// A probability stays exact until it is printed.
type probability struct{ exact *big.Rat }

// String gives three digits, and never rounds a likelihood to a certainty.
func (p probability) String() string {
	if p.exact.Cmp(big.NewRat(999, 1000)) > 0 {
		rest, _ := new(big.Rat).Sub(big.NewRat(1, 1), p.exact).Float64()
		return fmt.Sprintf("1 - %.3g", rest)
	}
	nearest, _ := p.exact.Float64()
	return fmt.Sprintf("%.3g", nearest)
}

func (p probability) MarshalJSON() ([]byte, error) {
	nearest, _ := p.exact.Float64()
	return json.Marshal(nearest)
}
