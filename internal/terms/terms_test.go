package terms

import (
	"testing"

	"github.com/biprime/biprime/config"
)

func TestDifference(t *testing.T) {
	ours := config.Ceremony{Name: "test", OpenSize: 3}
	for want, theirs := range map[string][]byte{
		`has bits = "1024", and this node "2048"`:    Of(config.Ceremony{Name: "test", OpenSize: 3, Bits: 1024}),
		`has min_parties = "2", and this node "3"`:   Of(config.Ceremony{Name: "test", OpenSize: 3, MinParties: 2}),
		`has name = "\x1b[2J", and this node "test"`: Of(config.Ceremony{Name: "\x1b[2J", OpenSize: 3}),
		"has a ceremony with another hash":           nil,
	} {
		if got := Difference(Of(ours), theirs); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
