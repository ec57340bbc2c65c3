package ceremony_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/config"
)

// A host takes ten of identify's pushes from one /24, and then one in five seconds.
func TestOpenCeremonyOfManyHostsInOneSubnet(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		const n = 13
		var group []ceremony.Options
		for i := range n {
			h := must(libp2p.New(libp2p.DisableMetrics(), simulated.Transport(t), libp2p.ListenAddrStrings(fmt.Sprintf("/ip4/10.0.0.%d/tcp/0", i+1))))
			t.Cleanup(func() { _ = h.Close() })
			for _, earlier := range group {
				if err := h.Connect(t.Context(), infoOf(earlier.Host)); err != nil {
					t.Fatal(err)
				}
			}
			group = append(group, ceremony.Options{Ceremony: config.Ceremony{Name: "open", Bits: 512, OpenSize: n}, Host: h, Timeout: time.Minute})
		}
		each(group, func(o *ceremony.Options) { o.Host.SetStreamHandler("/ledger/blocks", func(network.Stream) {}) })
		time.Sleep(time.Second)
		for _, p := range startAll(t, group) {
			p.until(inPhase(ceremony.PhaseSetup))
		}
	})
}
