package committee_test

import (
	"fmt"
	"math/big"
	"os"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/committee"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
)

var beacon = []byte("\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f\x10\x11\x12\x13\x14\x15\x16\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f")

// idOf returns a peer ID in the form of a SHA-256 multihash. They ascend with i.
func idOf(i int) peer.ID { return peer.ID(fmt.Sprintf("\x12\x20%032d", i)) }

func equals(n int) []committee.Validator {
	validators := make([]committee.Validator, n)
	for i := range validators {
		validators[i] = committee.Validator{ID: idOf(i), Stake: big.NewInt(1)}
	}
	return validators
}

func plan(seats, minParties, threshold int) committee.Plan {
	return committee.Plan{Seats: seats, Settings: config.Ceremony{
		Name: "epoch-7", Purpose: config.PurposeSign, MinParties: minParties, Threshold: threshold,
	}}
}

func poolOf(t *testing.T, validators []committee.Validator) *committee.Pool {
	t.Helper()
	pool, err := committee.NewPool(validators)
	certtest.Check(t, err)
	return pool
}

func draw(t *testing.T, p committee.Plan, pool *committee.Pool) *committee.Committee {
	t.Helper()
	drawn, err := p.Draw(pool, beacon)
	certtest.Check(t, err)
	return drawn
}

func sample(t testing.TB) string {
	text, err := os.ReadFile("testdata/validators.csv")
	certtest.Check(t, err)
	return string(text)
}

func parse(t *testing.T, text string) *committee.Pool {
	t.Helper()
	pool, err := committee.ParsePool([]byte(text))
	certtest.Check(t, err)
	return pool
}
