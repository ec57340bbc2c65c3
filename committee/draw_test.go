package committee_test

import (
	"errors"
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/committee"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
)

// The expected values come from a Python implementation of docs/committees.md.
// Verifiers repeat old draws, so they can never change.
func TestKnownAnswer(t *testing.T) {
	pool := parse(t, sample(t))
	if got := fmt.Sprintf("%x", pool.Hash()); got != "a1afec78ac1c5296219d23d3d5c3df1cf0fd3ad278463b519846358606fae9e1" {
		t.Errorf("the pool's hash is %s", got)
	}
	drawn := draw(t, plan(8, 0, 0), pool)
	names, got := map[peer.ID]string{}, []string{}
	for _, party := range drawn.Ceremony.Parties {
		names[party.ID] = party.Name
	}
	for _, holder := range drawn.Seats {
		got = append(got, names[holder])
	}
	want := []string{"south", "west", "north", "Zürich", "Stake, Inc.", "Zürich", "Stake, Inc.", "north"}
	if !slices.Equal(got, want) || drawn.Ceremony.Size() != 5 {
		t.Errorf("got %q as %d parties, want %q as 5", got, drawn.Ceremony.Size(), want)
	}
}

func TestWhatSteersTheDraw(t *testing.T) {
	type inputs struct {
		validators []committee.Validator
		plan       committee.Plan
		beacon     []byte
	}
	seats := func(change func(*inputs)) []peer.ID {
		in := inputs{equals(1000), plan(16, 0, 0), beacon}
		change(&in)
		drawn, err := in.plan.Draw(poolOf(t, in.validators), in.beacon)
		certtest.Check(t, err)
		return drawn.Seats
	}
	usual := seats(func(*inputs) {})
	for name, test := range map[string]struct {
		steers bool
		change func(*inputs)
	}{
		"the name":           {true, func(in *inputs) { in.plan.Settings.Name = "epoch-8" }},
		"the beacon":         {true, func(in *inputs) { in.beacon = beacon[1:] }},
		"the last ID":        {true, func(in *inputs) { in.validators[999].ID = idOf(1000) }},
		"a stake that moves": {true, func(in *inputs) { in.validators[0].Stake.SetInt64(0); in.validators[1].Stake.SetInt64(2) }},
		"the order":          {false, func(in *inputs) { slices.Reverse(in.validators) }},
		"a validator's name": {false, func(in *inputs) { in.validators[0].Name = "first" }},
		"spaces in the name": {false, func(in *inputs) { in.plan.Settings.Name = " epoch-7 " }},
		"other settings":     {false, func(in *inputs) { in.plan.Settings.Bits, in.plan.Settings.Threshold = 1024, 3 }},
	} {
		if steers := !slices.Equal(seats(test.change), usual); steers != test.steers {
			t.Errorf("%s steers the draw: %t", name, steers)
		}
	}
}

func TestMergedSeatsLowerNothing(t *testing.T) {
	pool := parse(t, sample(t)) // 12 seats fall to 5 validators
	if c := draw(t, plan(12, 5, 4), pool).Ceremony; c.Size() != 5 || c.MinParties != 5 || c.Threshold != 4 {
		t.Errorf("got %d parties, min_parties %d and threshold %d", c.Size(), c.MinParties, c.Threshold)
	}
	whale := equals(2)
	whale[0].Stake.Lsh(whale[0].Stake, 100)
	for cause, test := range map[string]struct {
		plan committee.Plan
		pool *committee.Pool
	}{
		"5 validators, fewer than min_parties, 6":   {plan(12, 6, 0), pool},
		"5 validators, fewer than the threshold, 6": {plan(12, 0, 6), pool},
		"min_parties, 2, is no majority":            {plan(4, 2, 0), pool},
		"all 12 seats fell to one validator":        {plan(12, 0, 0), poolOf(t, whale)},
	} {
		_, err := test.plan.Draw(test.pool, beacon)
		if certtest.WantError(t, err, cause); !errors.Is(err, committee.ErrUnfit) {
			t.Errorf("%v is not ErrUnfit", err)
		}
	}
}

func TestRefusals(t *testing.T) {
	pool := poolOf(t, equals(10))
	for cause, p := range map[string]committee.Plan{
		"seats must be 2 to 256, not 1":   plan(1, 0, 0),
		"seats must be 2 to 256, not 257": plan(257, 0, 0),
		"8 seats give, not 9":             plan(8, 9, 0),
		"8 seats give, not -1":            plan(8, -1, 0),
		"threshold must be 2 to 8":        plan(8, 0, 9),
		"threshold must be 2 to 5":        plan(8, 5, 6),
		"name is empty":                   {Seats: 8},
		"no parties":                      {Seats: 8, Settings: config.Ceremony{Name: "open", OpenSize: 8}},
	} {
		_, err := p.Draw(pool, beacon)
		certtest.WantError(t, err, cause)
	}
	_, err := plan(8, 0, 0).Draw(pool, nil)
	certtest.WantError(t, err, "beacon is empty")
	_, err = plan(8, 0, 0).Draw(new(committee.Pool), beacon)
	certtest.WantError(t, err, "pool is empty")
	for cause, v := range map[string]committee.Validator{
		"missing":  {ID: idOf(2)},
		"negative": {ID: idOf(2), Stake: big.NewInt(-1)},
		"peer ID":  {Stake: big.NewInt(1)},
	} {
		_, err := committee.NewPool(append(equals(2), v))
		certtest.WantError(t, err, "validators[2]", cause)
	}
}

func TestNamesakesCannotSpoilADraw(t *testing.T) {
	long, validators := strings.Repeat("é", 64), equals(7)
	for i, name := range []string{"node", "Node (2)", "NODE", long, long, config.Nickname(idOf(6))} {
		validators[i].Name = name
	}
	var got []string
	for _, party := range draw(t, plan(256, 0, 0), poolOf(t, validators)).Ceremony.Parties {
		got = append(got, party.Name)
	}
	want := []string{"node", "Node (2)", "NODE (3)", long, strings.Repeat("é", 60) + " (2)", validators[5].Name, validators[5].Name + " (2)"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLargestCommitteeFitsAFile(t *testing.T) {
	validators := equals(8000)
	drawn := draw(t, plan(256, 0, 0), poolOf(t, validators))
	addrs := slices.Repeat([]multiaddr.Multiaddr{multiaddr.StringCast("/ip4/192.0.2.100/tcp/40001")}, 96) // 3 KiB
	for i := range validators {
		if slices.Contains(drawn.Seats, validators[i].ID) {
			validators[i].Name, validators[i].Addrs = strings.Repeat("🙂", 64), addrs
		}
	}
	c := draw(t, plan(256, 0, 0), poolOf(t, validators)).Ceremony
	file, err := c.Marshal()
	certtest.Check(t, err)
	read, err := config.Parse(file)
	certtest.Check(t, err)
	if c.Size() < 245 || read.Hash() != c.Hash() {
		t.Errorf("%d parties were read back as another ceremony", c.Size())
	}
	validators[0].Addrs = slices.Concat(addrs, addrs[:1])
	_, err = committee.NewPool(validators)
	certtest.WantError(t, err, "more than 3 KiB")
}

func TestPoolSharesNothing(t *testing.T) {
	validators := equals(2)
	validators[0].Addrs = []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/192.0.2.1/tcp/1")}
	pool := poolOf(t, validators)
	want := draw(t, plan(40, 0, 0), pool)
	validators[0].Stake.SetInt64(5)
	validators[0].Addrs[0] = nil
	pool.TotalStake().SetInt64(5)
	draw(t, plan(40, 0, 0), pool).Ceremony.Parties[0].Addrs[0] = nil
	got := draw(t, plan(40, 0, 0), pool)
	if !reflect.DeepEqual(got, want) || got.Ceremony.Parties[0].Addrs[0] == nil || pool.TotalStake().Int64() != 2 {
		t.Error("the caller changed the pool")
	}
}
