// Package metrics tells a monitoring system how a node is doing, over HTTP.
package metrics

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// A Server answers at /metrics and /healthz.
type Server struct {
	Address net.Addr
	http    *http.Server
}

func serve(address string, registry *prometheus.Registry, health func() error) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve --metrics: %w", err)
	}
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := health(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	const patience = 10 * time.Second
	s := &Server{listener.Addr(), &http.Server{Handler: routes, ReadTimeout: patience, WriteTimeout: patience}}
	go func() { _ = s.http.Serve(listener) }()
	return s, nil
}

// Close stops serving.
func (s *Server) Close() { _ = s.http.Close() }
