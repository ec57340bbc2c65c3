package metrics

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/p2p"
)

func TestMetricsFollowProgress(t *testing.T) {
	m, err := ServeCeremony("127.0.0.1:0")
	certtest.Check(t, err)
	defer m.Close()
	m.Update(ceremony.Progress{Phase: ceremony.PhaseSetup, BytesSent: 100, Restarts: 1})
	m.Update(ceremony.Progress{
		Phase: ceremony.PhaseSearch, Present: make([]ceremony.Peer, 3), Needed: 4,
		Candidates: 512, Expected: 3595, BytesSent: 250, Restarts: 1,
	})
	_, page := get(t, m.Server, "/metrics")
	for _, sample := range []string{
		`phase{phase="search"} 1`, `phase{phase="setup"} 0`, "peers 3", "peers_needed 4",
		"candidates 512", "candidates_expected 3595", "sent_bytes_total 250", "restarts_total 1",
	} {
		if !strings.Contains(page, "\nbiprime_"+sample+"\n") {
			t.Errorf("no sample biprime_%s", sample)
		}
	}
}

type overloadedNode struct{}

func (overloadedNode) Health() error { return errors.New("no file descriptors") }
func (overloadedNode) Stats() p2p.BootstrapStats {
	return p2p.BootstrapStats{Peers: 4, Reservations: 3, Circuits: 2, RelayedBytes: 100}
}

func get(t *testing.T, s *Server, path string) (status int, page string) {
	response, err := http.Get("http://" + s.Address.String() + path)
	certtest.Check(t, err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	certtest.Check(t, err)
	return response.StatusCode, string(body)
}

func TestBootstrapReportsItsUseAndHealth(t *testing.T) {
	s, err := ServeBootstrap("127.0.0.1:0", overloadedNode{})
	certtest.Check(t, err)
	defer s.Close()
	if status, page := get(t, s, "/healthz"); status != http.StatusServiceUnavailable || page != "no file descriptors\n" {
		t.Errorf("health: %d, %q", status, page)
	}
	_, page := get(t, s, "/metrics")
	for _, sample := range []string{"bootstrap_peers 4", "relay_reservations 3", "relay_circuits 2", "relayed_bytes_total 100"} {
		if !strings.Contains(page, "\nbiprime_"+sample+"\n") {
			t.Errorf("no sample biprime_%s", sample)
		}
	}
}
