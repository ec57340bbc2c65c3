package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/biprime/biprime/p2p"
)

// A Node is a running bootstrap node.
type Node interface {
	Stats() p2p.BootstrapStats
	Health() error
}

// ServeBootstrap reports on a bootstrap node. It exports counts only.
func ServeBootstrap(address string, node Node) (*Server, error) {
	registry := prometheus.NewRegistry()
	factory := promauto.With(registry)
	gauge := func(name, help string, read func(p2p.BootstrapStats) int) {
		factory.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(read(node.Stats())) })
	}
	gauge("biprime_bootstrap_peers", "Peers that are connected.", func(s p2p.BootstrapStats) int { return s.Peers })
	gauge("biprime_relay_reservations", "Peers that can be reached through the relay.", func(s p2p.BootstrapStats) int { return s.Reservations })
	gauge("biprime_relay_circuits", "Relayed connections.", func(s p2p.BootstrapStats) int { return s.Circuits })
	factory.NewCounterFunc(prometheus.CounterOpts{Name: "biprime_relayed_bytes_total", Help: "Bytes that the relay has passed on."},
		func() float64 { return float64(node.Stats().RelayedBytes) })
	return serve(address, registry, node.Health)
}
