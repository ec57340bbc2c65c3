// Package survey measures the links to a ceremony's parties, compares their
// files with ours, and estimates the time that the ceremony will take.
package survey

import (
	"context"
	"encoding/hex"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/terms"
	"github.com/biprime/biprime/p2p"
)

// A Survey is one run of check: it probes every party, and is probed by them.
type Survey struct {
	host     *p2p.Host
	ceremony *config.Ceremony
	probing  sync.Mutex // one link at a time, or they would share the uplink

	mu       sync.Mutex
	checking map[peer.ID]bool // those who run check too
	probedUs map[peer.ID]bool
}

// New prepares a survey of the parties of c, from the host h.
func New(h *p2p.Host, c *config.Ceremony) *Survey {
	return &Survey{host: h, ceremony: c, checking: map[peer.ID]bool{}, probedUs: map[peer.ID]bool{}}
}

// Run waits for parties until the deadline. A probe that is due may go beyond it.
func (s *Survey) Run(ctx context.Context, deadline time.Time) Report {
	c, hash := s.ceremony, s.ceremony.Hash()
	for _, party := range c.Members() {
		if party.ID != s.host.ID() {
			s.host.Peerstore().AddAddrs(party.ID, party.Addrs, peerstore.PermanentAddrTTL)
		}
	}
	for _, node := range c.Bootstrap {
		s.host.Peerstore().AddAddrs(node.ID, node.Addrs, peerstore.PermanentAddrTTL)
	}
	report := Report{Ceremony: c.Name, Hash: hex.EncodeToString(hash[:]), Bootstrap: []Bootstrap{}}
	for _, party := range c.Members() {
		if party.ID != s.host.ID() {
			report.Parties = append(report.Parties, Party{Name: party.Name, ID: party.ID})
		}
	}
	for _, node := range c.Bootstrap {
		report.Bootstrap = append(report.Bootstrap, Bootstrap{ID: node.ID})
	}
	waiting, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	var visits sync.WaitGroup
	for i := range report.Parties {
		visits.Go(func() { s.visit(ctx, waiting, &report.Parties[i]) })
	}
	for i := range report.Bootstrap {
		visits.Go(func() {
			node := &report.Bootstrap[i]
			node.Reachable = s.connect(waiting, node.ID) == nil
		})
	}
	visits.Wait()
	return report
}

// visit tries again after a failed probe, as the party may be restarting.
func (s *Survey) visit(ctx, waiting context.Context, party *Party) {
	for {
		if err := s.connect(waiting, party.ID); err != nil {
			party.Problem = display.OneLine(err)
			return
		}
		s.probing.Lock()
		result, err := p2p.Probe(ctx, s.host, party.ID)
		s.probing.Unlock()
		if err == nil {
			party.fill(result, s.ceremony)
			s.mu.Lock()
			s.checking[party.ID] = result.Checking
			s.mu.Unlock()
			return
		}
		party.Problem = display.OneLine(err)
		if !pauseAbout(waiting, time.Second) {
			return
		}
	}
}

// connect returns the last error that says more than that time ran out.
func (s *Survey) connect(ctx context.Context, id peer.ID) error {
	var cause error
	for {
		err := p2p.Dial(ctx, s.host, id)
		if err == nil {
			return nil
		}
		if cause == nil || ctx.Err() == nil {
			cause = err
		}
		if !pauseAbout(ctx, 200*time.Millisecond) {
			return cause
		}
	}
}

// Answer lets the other parties measure their links to us, until stop is called.
// checking asks those who run check to stay until we have measured ours.
func (s *Survey) Answer(checking bool) (stop func()) {
	opts := p2p.ProbeOptions{Ceremony: s.ceremony.Hash(), Settings: string(terms.Of(*s.ceremony)), Checking: checking, Probed: s.noteProbed}
	for _, party := range s.ceremony.Members() {
		opts.Allow = append(opts.Allow, party.ID)
	}
	return p2p.ServeProbe(s.host, opts)
}

func (s *Survey) noteProbed(id peer.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.probedUs[id] = true
}

// AwaitProbes stays for those who run check too and have yet to measure us.
func (s *Survey) AwaitProbes(ctx context.Context) {
	for s.awaited() && pauseAbout(ctx, 50*time.Millisecond) {
		continue
	}
}

func (s *Survey) awaited() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, checking := range s.checking {
		if checking && !s.probedUs[id] && s.host.Network().Connectedness(id) == network.Connected {
			return true
		}
	}
	return false
}

// pauseAbout varies the pause, so that two parties do not keep dialling each
// other in the same instant. It reports false if ctx ends first.
func pauseAbout(ctx context.Context, mean time.Duration) bool {
	select {
	case <-time.After(mean/2 + rand.N(mean)):
		return true
	case <-ctx.Done():
		return false
	}
}
