package ceremony_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/threshold"
)

const (
	forever = 1000 * time.Hour
	// simulationLimit is the bound on a ceremony, at the default timeout of 10 minutes.
	simulationLimit = time.Hour
)

// world is one simulated ceremony.
type world struct {
	t       *testing.T
	plan    plan
	nodes   []*node // in roster order
	twins   []*node
	places  map[peer.ID]int
	began   time.Time
	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup

	mu      sync.Mutex
	heals   [][]time.Time // for each link
	history []string
}

// node is a party, across its processes.
type node struct {
	world    *world
	place    int
	host     *tappedHost
	opts     ceremony.Options
	watchers []func(ceremony.Progress)
	absent   bool
	mayLock  bool // it may neither sign nor disown
	ended    chan struct{}

	mu       sync.Mutex
	process  context.Context
	cancel   context.CancelFunc
	downtime time.Duration

	// These are read once it has ended.
	certificate *cert.Certificate
	evidence    []*evidence.Evidence
	notices     []string
	result      *ceremony.Result
	err         error
}

func newWorld(t *testing.T, p plan) *world {
	w := &world{t: t, plan: p, places: map[peer.ID]int{}, began: time.Now()}
	w.ctx, w.stop = context.WithCancel(t.Context())
	for range p.parties {
		w.nodes, w.heals = append(w.nodes, w.newNode(newKey())), append(w.heals, make([]time.Time, p.parties))
	}
	slices.SortFunc(w.nodes, func(a, b *node) int { return strings.Compare(string(a.host.ID()), string(b.host.ID())) })
	for place, n := range w.nodes {
		n.place, w.places[n.host.ID()] = place, place
		w.configure(n)
	}
	simulated.Delay(t, func(from, to peer.ID) time.Duration {
		w.mu.Lock()
		defer w.mu.Unlock()
		a, b := w.places[from], w.places[to]
		return p.latency[a][b] + max(0, time.Until(w.heals[a][b]))
	})
	for _, i := range p.faults {
		faults[i.name](w, w.nodes[i.party], i)
	}
	for _, i := range p.mishaps {
		mishaps[i.name](w, w.nodes[i.party], i)
	}
	return w
}

// newNode does without encryption and a resource manager, which would only cost time.
func (w *world) newNode(key crypto.PrivKey) *node {
	h := must(libp2p.New(libp2p.Identity(key), libp2p.DisableMetrics(), libp2p.NoSecurity, libp2p.DisableRelay(),
		libp2p.ResourceManager(new(network.NullResourceManager)), simulated.Transport(w.t), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")))
	w.t.Cleanup(func() { _ = h.Close() })
	return &node{world: w, host: &tappedHost{Host: h}, ended: make(chan struct{})}
}

// configure has n keep its files as the command does.
func (w *world) configure(n *node) {
	c := config.Ceremony{Name: "test", Bits: 512, MinParties: w.plan.minimum, Threshold: w.plan.threshold}
	if c.Threshold > 0 {
		c.Purpose = config.PurposeSign
	}
	for place, other := range w.nodes {
		c.Parties = append(c.Parties, config.Party{Name: fmt.Sprintf("node-%c", 'a'+place), ID: other.host.ID(), Addrs: other.host.Addrs()})
	}
	n.opts = ceremony.Options{
		Ceremony: c, Host: n.host, Linger: 5 * time.Minute, Journal: filepath.Join(w.t.TempDir(), "journal"), Progress: n.observe,
		SaveShare:       func(share *threshold.Share) error { return share.Save(sharePath(n.opts), threshold.Lock{}) },
		DiscardShare:    func() error { return os.RemoveAll(sharePath(n.opts)) },
		SaveCertificate: func(c *cert.Certificate) error { n.certificate = c; return nil },
		SaveEvidence:    func(e *evidence.Evidence) error { n.evidence = append(n.evidence, e); return nil },
	}
	if w.plan.deaf[n.place] {
		var writes atomic.Int64
		n.host.gossip = func(data []byte) []byte {
			if len(data) > 200 && writes.Add(1)%3 > 0 { // a subscription is shorter
				return nil
			}
			return data
		}
	}
}

// run returns once every honest party has ended, or the time is up.
func (w *world) run() (late []*node) {
	for _, n := range slices.Concat(w.nodes, w.twins) {
		w.workers.Go(n.live)
	}
	limit, cancel := context.WithTimeout(w.ctx, simulationLimit)
	defer cancel()
	for _, n := range w.honest() {
		select {
		case <-n.ended:
		case <-limit.Done():
			late = append(late, n)
		}
	}
	w.stop()
	w.workers.Wait()
	return late
}

func (w *world) honest() []*node {
	return slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return w.plan.isFaulty(n.place) })
}

// cut stops the links for which broken holds either way round.
func (w *world) cut(lasts time.Duration, broken func(a, b int) bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for a, row := range w.heals {
		for b := range row {
			if heals := time.Now().Add(lasts); (broken(a, b) || broken(b, a)) && heals.After(row[b]) {
				row[b] = heals
			}
		}
	}
}

func (w *world) later(delay time.Duration, act func()) {
	w.workers.Go(func() {
		select {
		case <-time.After(delay):
			act()
		case <-w.ctx.Done():
		}
	})
}

func (n *node) note(format string, args ...any) {
	w := n.world
	w.mu.Lock()
	defer w.mu.Unlock()
	w.history = append(w.history, fmt.Sprintf("%9.3f node-%c ", time.Since(w.began).Seconds(), 'a'+n.place)+fmt.Sprintf(format, args...))
}

// live starts a process, and another after each kill.
func (n *node) live() {
	defer close(n.ended)
	for w := n.world; !n.absent; {
		n.mu.Lock()
		n.process, n.cancel = context.WithCancel(w.ctx)
		n.mu.Unlock()
		n.opts.Certificate = n.certificate
		n.result, n.err = ceremony.Run(n.process, n.opts)
		n.note("ends: %v", n.err)
		n.mu.Lock()
		killed, downtime := n.process.Err() != nil, n.downtime
		n.cancel()
		n.mu.Unlock()
		for _, conn := range n.host.Network().Conns() {
			_ = conn.Close()
		}
		if !killed || w.ctx.Err() != nil {
			return
		}
		select {
		case <-time.After(downtime):
		case <-w.ctx.Done():
			return
		}
	}
}

func (n *node) observe(p ceremony.Progress) {
	if p.Notice != "" && !strings.HasPrefix(p.Notice, "still waiting") {
		n.notices = append(n.notices, p.Notice)
		n.note("%s", p.Notice)
	}
	for _, watch := range n.watchers {
		watch(p)
	}
}

func (n *node) onProgress(watch func(ceremony.Progress)) { n.watchers = append(n.watchers, watch) }

// at acts once, when the incident is due.
func (n *node) at(i incident, act func()) {
	strike := func() { n.note("%s", i.name); act() }
	due := sync.OnceFunc(func() {
		if i.after == 0 {
			strike()
		} else {
			n.world.later(i.after, strike)
		}
	})
	n.onProgress(func(p ceremony.Progress) {
		if p.Phase == i.phase {
			due()
		}
	})
}

func (n *node) kill(downtime time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.downtime = downtime
	n.cancel()
}

func (n *node) disconnect(other *node) { _ = n.host.Network().ClosePeer(other.host.ID()) }

// sleep ends early if the process does.
func (n *node) sleep(d time.Duration) {
	n.mu.Lock()
	process := n.process
	n.mu.Unlock()
	select {
	case <-time.After(d):
	case <-process.Done():
	}
}
