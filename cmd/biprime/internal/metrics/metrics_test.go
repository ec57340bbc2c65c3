package metrics

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/internal/certtest"
)

func TestMetricsFollowProgress(t *testing.T) {
	m, err := Serve("127.0.0.1:0")
	certtest.Check(t, err)
	defer m.Close()
	m.Update(ceremony.Progress{Phase: ceremony.PhaseSetup, BytesSent: 100, Restarts: 1})
	m.Update(ceremony.Progress{
		Phase: ceremony.PhaseSearch, Present: make([]ceremony.Peer, 3), Needed: 4,
		Candidates: 512, Expected: 3595, BytesSent: 250, Restarts: 1,
	})
	response, err := http.Get("http://" + m.Address.String() + "/metrics")
	certtest.Check(t, err)
	defer func() { _ = response.Body.Close() }()
	page, err := io.ReadAll(response.Body)
	certtest.Check(t, err)
	for _, sample := range []string{
		`phase{phase="search"} 1`, `phase{phase="setup"} 0`, "peers 3", "peers_needed 4",
		"candidates 512", "candidates_expected 3595", "sent_bytes_total 250", "restarts_total 1",
	} {
		if !strings.Contains(string(page), "\nbiprime_"+sample+"\n") {
			t.Errorf("no sample biprime_%s", sample)
		}
	}
}
