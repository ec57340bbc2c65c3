package main

import (
	"fmt"
	"net"

	"github.com/spf13/cobra"
)

// metricsFlag is --metrics, an address for Prometheus and for health checks.
type metricsFlag struct{ address string }

func addMetricsFlag(cmd *cobra.Command) *metricsFlag {
	f := &metricsFlag{}
	cmd.Flags().StringVar(&f.address, "metrics", "", "serve Prometheus metrics at http://`HOST:PORT`/metrics, and health at /healthz")
	return f
}

func (f *metricsFlag) check() error {
	if _, _, err := net.SplitHostPort(f.address); f.address != "" && err != nil {
		return usageError(fmt.Errorf("--metrics takes HOST:PORT, such as 127.0.0.1:9090, not %q", f.address))
	}
	return nil
}
