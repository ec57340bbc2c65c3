package survey

import (
	"math"
	"testing"

	"github.com/biprime/biprime/cmd/biprime/internal/bench"
	"github.com/biprime/biprime/config"
)

func TestEstimateFollowsTheLinks(t *testing.T) {
	c := config.Ceremony{Name: "net", OpenSize: 3}.Normalized()
	slow := Party{Reachable: true, BytesPerSecond: 1e6}
	base := EstimateCeremony(&c, []Party{slow, slow}, bench.Speed{})
	if want := float64(base.BytesSent) / 1e6; base.BytesSent == 0 || math.Abs(base.Seconds-want) > 1e-5 {
		t.Errorf("%+v, want %f seconds", base, want)
	}
	if busy := EstimateCeremony(&c, []Party{slow, slow}, bench.Speed{OT: 1e-6}); busy.Seconds < base.Seconds+1 {
		t.Errorf("a slow CPU adds only %.1f s", busy.Seconds-base.Seconds)
	}
	if partial := EstimateCeremony(&c, []Party{slow, {}}, bench.Speed{}); *partial != *base {
		t.Errorf("with a party missing: %+v", partial)
	}
	far := slow
	far.RoundTripMS = 100
	if distant := EstimateCeremony(&c, []Party{slow, far}, bench.Speed{}); distant.Seconds < base.Seconds+1 {
		t.Errorf("with a distant party: %+v", distant)
	}
}
