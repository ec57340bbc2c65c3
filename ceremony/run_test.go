package ceremony_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	"go.uber.org/goleak"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/terms"
	"github.com/biprime/biprime/p2p"
)

func TestCeremony(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 3)
	processes := startAll(t, group)
	certificate := finish(t, processes...)
	noRestarts(t, processes...)
	if err := group[0].Ceremony.CheckCertificate(certificate); err != nil {
		t.Error(err)
	}
	if version := certificate.Version(); version != 2 {
		t.Errorf("the certificate has version %d", version)
	}
	fingerprints := map[string]bool{}
	for _, p := range processes {
		r := p.result
		if !r.TookPart || r.Candidates == 0 || r.BytesSent == 0 || len(r.Costs) == 0 || r.Search == 0 {
			t.Errorf("incomplete result %+v", r)
		}
		var phases []string
		reports := p.reports()
		for _, report := range reports {
			phases = append(phases, report.Phase)
		}
		if want := []string{"gathering", "setup", "search", "proof", "signing", "done"}; !slices.Equal(slices.Compact(phases), want) {
			t.Errorf("phases %q, want %q", slices.Compact(phases), want)
		}
		last := reports[len(reports)-1]
		if len(last.Present) != 3 || last.Needed != 3 || last.Expected == 0 || last.Fingerprint == "" {
			t.Errorf("incomplete report %+v", last)
		}
		fingerprints[last.Fingerprint] = true
	}
	if len(fingerprints) != 1 {
		t.Errorf("fingerprints differ: %v", fingerprints)
	}
}

func TestOwnHost(t *testing.T) {
	t.Parallel()
	for own := range 2 { // the lower ID dials at once, and the higher after a moment
		group := newGroup(t, 2)
		o := &group[own]
		o.Ceremony.Parties[own].Addrs = nil
		o.Identity, o.Host = keyOf(o.Host), nil
		o.Listen = []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")}
		finish(t, startAll(t, group)...)
	}
}

func TestOwnHostAnswersProbes(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 2)
	o, checker := group[0], group[1].Host
	o.Identity, o.Host, o.Ceremony.Parties[0].Addrs = keyOf(o.Host), nil, nil
	o.Listen = []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")}
	events := must(checker.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted)))
	defer func() { _ = events.Close() }()
	start(t, o)
	select {
	case <-events.Out(): // the party has dialled us
	case <-time.After(hang):
		t.Fatal("the party never came")
	}
	probed, err := p2p.Probe(t.Context(), checker, group[0].Host.ID())
	if err != nil || probed.Ceremony != o.Ceremony.Hash() || probed.Checking || probed.Settings != string(terms.Of(o.Ceremony)) {
		t.Errorf("got %+v, %v", probed, err)
	}
}

func TestLostGossip(t *testing.T) {
	t.Parallel()
	for name, oneIn := range map[string]int64{"a fifth": 5, "all": 1} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var seen atomic.Int64
			lossy := pubsub.WithAppSpecificRpcInspector(func(_ peer.ID, rpc *pubsub.RPC) error {
				if len(rpc.Publish) > 0 && seen.Add(1)%oneIn == 0 {
					return errors.New("lost")
				}
				return nil
			})
			group := newGroup(t, 3)
			each(group, func(o *ceremony.Options) { withPubSub(t, o, lossy, pubsub.WithFloodPublish(true)) })
			processes := startAll(t, group)
			finish(t, processes...)
			noRestarts(t, processes...)
			if seen.Load() < oneIn {
				t.Error("nothing was lost")
			}
		})
	}
}

func TestCallersPubSub(t *testing.T) {
	t.Parallel()
	for name, callers := range map[string]int{"all": 4, "mixed with our own": 2} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			group := newGroup(t, 4)
			each(group[:callers], func(o *ceremony.Options) { withPubSub(t, o) })
			processes := startAll(t, group)
			finish(t, processes...)
			noRestarts(t, processes...)
		})
	}
}

func TestTwoCeremoniesOnAHost(t *testing.T) {
	t.Parallel()
	first := newGroup(t, 2)
	second := slices.Clone(first)
	each(second, func(o *ceremony.Options) { o.Ceremony.Name = "other" })
	a := start(t, first[0])
	a.until(present(1))
	start(t, first[0]).fails(ceremony.ErrDuplicate, `already runs the ceremony "test"`)

	others := startAll(t, second)
	one, two := finish(t, a, start(t, first[1])), finish(t, others...)
	noRestarts(t, append(others, a)...)
	if one.Modulus.Cmp(two.Modulus) == 0 || two.Ceremony.Name != "other" {
		t.Error("the ceremonies got mixed up")
	}
}

// The hosts have a pubsub that Run is not told of.
func TestSparesTheHostsPubSub(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 2)
	var topics []*pubsub.Topic
	var subscription *pubsub.Subscription
	for _, o := range group {
		topic := must(must(pubsub.NewGossipSub(t.Context(), o.Host, pubsub.WithFloodPublish(true))).Join("blocks"))
		topics, subscription = append(topics, topic), must(topic.Subscribe())
	}
	finish(t, startAll(t, group)...)

	ctx, cancel := context.WithTimeout(t.Context(), hang)
	defer cancel()
	if err := topics[0].Publish(ctx, []byte("block"), pubsub.WithReadiness(pubsub.MinTopicSize(1))); err != nil {
		t.Fatal(err)
	}
	if _, err := subscription.Next(ctx); err != nil {
		t.Fatal(err)
	}
}

func TestLeavesNothingBehind(t *testing.T) {
	group := newGroup(t, 3)
	each(group[:2], func(o *ceremony.Options) { withPubSub(t, o) })
	finish(t, startAll(t, group)...) // makes the connections, which stay
	existing := goleak.IgnoreCurrent()

	finish(t, startAll(t, group)...) // could not join the topic or set its validator if they were left
	held := holdAt(t, &group[2], ceremony.PhaseSigning)
	cancelled := startAll(t, group)
	held.await()
	for _, p := range cancelled {
		p.cancel()
	}
	held.open()
	for _, p := range cancelled {
		if _, err := p.wait(); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want the context's error", err)
		}
	}

	for _, o := range group {
		for _, id := range o.Host.Mux().Protocols() {
			if strings.Contains(string(id), "biprime") {
				t.Errorf("the handler %s is left", id)
			}
		}
		for _, party := range o.Ceremony.Parties {
			if o.Host.ConnManager().IsProtected(party.ID, "") {
				t.Errorf("%s is still protected", party.Name)
			}
		}
		if o.PubSub != nil && len(o.PubSub.GetTopics()) > 0 {
			t.Errorf("the topics %q are left", o.PubSub.GetTopics())
		}
	}
	// goleak waits only a moment for goroutines to end, which a busy machine outlasts.
	err := goleak.Find(existing)
	for limit := time.Now().Add(10 * time.Second); err != nil && time.Now().Before(limit); {
		err = goleak.Find(existing)
	}
	if err != nil {
		t.Error(err)
	}
}

func TestBadOptions(t *testing.T) {
	t.Parallel()
	group := newGroup(t, 2)
	for want, spoil := range map[string]func(*ceremony.Options){
		"bits must be":            func(o *ceremony.Options) { o.Ceremony.Bits = 1000 },
		"must not be negative":    func(o *ceremony.Options) { o.Timeout = -1 },
		"needs SaveShare":         func(o *ceremony.Options) { o.Ceremony.Purpose = config.PurposeSign },
		"set Host, or Identity":   func(o *ceremony.Options) { o.Host = nil },
		"not the key of the Host": func(o *ceremony.Options) { o.Identity = newKey() },
		"does not list this node": func(o *ceremony.Options) { o.Host, o.Identity = nil, newKey() },
		"needs the Host":          func(o *ceremony.Options) { o.Host, o.Identity, o.PubSub = nil, newKey(), new(pubsub.PubSub) },
		"writing the journal":     func(o *ceremony.Options) { o.Journal = t.TempDir() + "/absent/journal" },
	} {
		opts := group[0]
		spoil(&opts)
		if _, err := ceremony.Run(t.Context(), opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
