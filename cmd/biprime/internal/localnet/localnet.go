// Package localnet runs a whole ceremony in one process, among real libp2p
// hosts on 127.0.0.1. The parties share nothing but each other's addresses.
package localnet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/p2p"
	"github.com/biprime/biprime/threshold"
)

// Options describes a ceremony. Its functions may be called concurrently.
type Options struct {
	// Ceremony gives the parameters, and in OpenSize the number of parties.
	// Run replaces that with a roster of fresh identities.
	Ceremony config.Ceremony
	// RoundTrip, if not 0, delays the traffic between every two hosts.
	RoundTrip time.Duration
	// Bandwidth, if not 0, is how many bits a second each host can send in all.
	Bandwidth float64
	// SaveShare stores one party's share of a key.
	SaveShare func(*threshold.Share) error
	// Progress receives the first party's reports, with the bytes that all
	// hosts have sent in place of its own.
	Progress func(ceremony.Progress)
}

// Party is one party's outcome. Its BytesSent is all that its host sent.
type Party struct {
	Name string
	ceremony.Result
}

// Result is the outcome of a ceremony.
type Result struct {
	Certificate *cert.Certificate
	Parties     []Party // in the certificate's order
	BytesSent   int64   // by all hosts
	// Elapsed runs from before the hosts start until every party is done.
	Elapsed time.Duration
}

// Run starts the hosts, runs the ceremony and closes them. It stops at the
// first party's failure.
func Run(ctx context.Context, opts Options) (*Result, error) {
	start := time.Now()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)

	hosts, err := startHosts(opts.Ceremony.OpenSize)
	defer hosts.close()
	if err != nil {
		return nil, err
	}
	roster := hosts.roster()
	if opts.RoundTrip > 0 || opts.Bandwidth > 0 {
		closeProxies, err := delayTraffic(hosts, roster, opts, stop)
		defer closeProxies()
		if err != nil {
			return nil, err
		}
	}
	opts.Ceremony.OpenSize, opts.Ceremony.Parties = 0, roster

	parties, failures := make([]Party, len(hosts)), make([]error, len(hosts))
	var running sync.WaitGroup
	for i := range hosts {
		running.Go(func() {
			result, err := ceremony.Run(ctx, opts.forParty(hosts, i))
			if err == nil {
				parties[i] = Party{roster[i].Name, *result}
				return
			}
			failures[i] = fmt.Errorf("%s: %w", roster[i].Name, err)
			if !errors.Is(err, ceremony.ErrAborted) { // whoever gave up has the real cause
				stop(failures[i])
			}
		})
	}
	running.Wait()
	if cause, failure := context.Cause(ctx), cmp.Or(failures...); failure != nil || errors.Is(cause, errBypassed) {
		return nil, cmp.Or(cause, failure)
	}
	return conclude(hosts, parties, time.Since(start))
}

func (o Options) forParty(hosts hostList, i int) ceremony.Options {
	own := ceremony.Options{Ceremony: o.Ceremony, Host: hosts[i], SaveShare: o.SaveShare}
	if i == 0 && o.Progress != nil {
		own.Progress = func(progress ceremony.Progress) {
			progress.BytesSent = hosts.bytesSent()
			o.Progress(progress)
		}
	}
	return own
}

func conclude(hosts hostList, parties []Party, elapsed time.Duration) (*Result, error) {
	result := &Result{Certificate: parties[0].Certificate, Parties: parties, Elapsed: elapsed}
	digest := result.Certificate.Digest()
	for i := range parties {
		if parties[i].Certificate.Digest() != digest {
			return nil, fmt.Errorf("%s and %s ended with different certificates", parties[0].Name, parties[i].Name)
		}
		parties[i].BytesSent = hosts[i].BytesSent()
		result.BytesSent += parties[i].BytesSent
	}
	return result, nil
}

// hostList is ordered as a roster is, so that node-N holds share N.
type hostList []*p2p.Host

// startHosts returns the hosts that it started, even with an error.
func startHosts(n int) (hostList, error) {
	loopback := []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")}
	var hosts hostList
	for range n {
		key, _, err := crypto.GenerateEd25519Key(nil)
		if err != nil {
			return hosts, err
		}
		host, err := p2p.NewHost(p2p.HostOptions{Identity: key, Listen: loopback, Parties: n})
		if err != nil {
			return hosts, err
		}
		hosts = append(hosts, host)
	}
	slices.SortFunc(hosts, func(a, b *p2p.Host) int { return strings.Compare(string(a.ID()), string(b.ID())) })
	return hosts, nil
}

func (hosts hostList) roster() []config.Party {
	roster := make([]config.Party, len(hosts))
	for i, host := range hosts {
		roster[i] = config.Party{Name: partyName(i), ID: host.ID(), Addrs: host.Addrs()}
	}
	return roster
}

func partyName(place int) string { return fmt.Sprintf("node-%d", place+1) }

// NamedEveryParty reports whether c has the roster that Run gives: node-1 to
// node-n in the order of their IDs, and nobody absent.
func NamedEveryParty(c *cert.Certificate) bool {
	for i, party := range c.Parties {
		if party.Name != partyName(i) {
			return false
		}
	}
	return len(c.Parties) == c.Ceremony.Invited
}

func (hosts hostList) bytesSent() (total int64) {
	for _, host := range hosts {
		total += host.BytesSent()
	}
	return total
}

func (hosts hostList) close() {
	var closing sync.WaitGroup
	for _, host := range hosts {
		closing.Go(func() { _ = host.Close() })
	}
	closing.Wait()
}
