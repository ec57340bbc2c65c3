package ceremony_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"go.uber.org/goleak"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/evidence"
)

func TestMain(m *testing.M) {
	if os.Getenv(measuredNodeVariable) != "" {
		runMeasuredNode()
		return
	}
	goleak.VerifyTestMain(m)
}

const (
	// hang is how long a test waits for what should come at once.
	hang = 2 * time.Minute
	// shortTimeout is for simulated tests that sit a timeout out.
	shortTimeout = 6 * time.Second
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey() crypto.PrivKey {
	key, _, err := crypto.GenerateEd25519Key(nil)
	return must(key, err)
}

// newHost returns a host as a ledger node has one: libp2p's defaults, on loopback.
func newHost(t testing.TB, key crypto.PrivKey) host.Host {
	h := must(libp2p.New(libp2p.Identity(key), libp2p.DisableMetrics(),
		simulated.Transport(t), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")))
	t.Cleanup(func() { _ = h.Close() })
	return h
}

func keyOf(h host.Host) crypto.PrivKey { return h.Peerstore().PrivKey(h.ID()) }

func infoOf(h host.Host) peer.AddrInfo { return peer.AddrInfo{ID: h.ID(), Addrs: h.Addrs()} }

// newGroup returns the options of n listed parties, in roster order, named
// node-a, node-b and so on.
func newGroup(t testing.TB, n int) []ceremony.Options {
	hosts := make([]host.Host, n)
	for i := range hosts {
		hosts[i] = newHost(t, newKey())
	}
	slices.SortFunc(hosts, func(a, b host.Host) int { return strings.Compare(string(a.ID()), string(b.ID())) })
	c := config.Ceremony{Name: "test", Bits: 512}
	for i, h := range hosts {
		c.Parties = append(c.Parties, config.Party{Name: fmt.Sprintf("node-%c", 'a'+i), ID: h.ID(), Addrs: h.Addrs()})
	}
	group := make([]ceremony.Options, n)
	for i, h := range hosts {
		group[i] = ceremony.Options{Ceremony: c, Host: h}
	}
	return group
}

func each(group []ceremony.Options, change func(*ceremony.Options)) {
	for i := range group {
		change(&group[i])
	}
}

func withPubSub(t testing.TB, o *ceremony.Options, opts ...pubsub.Option) {
	o.PubSub = must(pubsub.NewGossipSub(t.Context(), o.Host, opts...))
}

// process is one call of Run.
type process struct {
	t      testing.TB
	cancel context.CancelFunc
	ended  chan struct{}
	result *ceremony.Result
	err    error

	mu      sync.Mutex
	history []ceremony.Progress
	changed chan struct{}
}

func start(t testing.TB, opts ceremony.Options) *process {
	return startIn(t.Context(), t, opts)
}

func startIn(ctx context.Context, t testing.TB, opts ceremony.Options) *process {
	ctx, cancel := context.WithCancel(ctx)
	p := &process{t: t, cancel: cancel, ended: make(chan struct{}), changed: make(chan struct{})}
	inner := opts.Progress
	opts.Progress = func(progress ceremony.Progress) {
		p.mu.Lock()
		p.history = append(p.history, progress)
		close(p.changed)
		p.changed = make(chan struct{})
		p.mu.Unlock()
		if inner != nil {
			inner(progress)
		}
	}
	go func() {
		defer close(p.ended)
		p.result, p.err = ceremony.Run(ctx, opts)
	}()
	t.Cleanup(func() { cancel(); <-p.ended })
	return p
}

func startAll(t testing.TB, group []ceremony.Options) []*process {
	var processes []*process
	for _, opts := range group {
		processes = append(processes, start(t, opts))
	}
	return processes
}

func (p *process) reports() []ceremony.Progress {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.history)
}

func (p *process) notices() (notices []string) {
	for _, progress := range p.reports() {
		if progress.Notice != "" {
			notices = append(notices, progress.Notice)
		}
	}
	return notices
}

// until waits for a report, past or future, that is wanted.
func (p *process) until(wanted func(ceremony.Progress) bool) {
	p.t.Helper()
	for limit := time.After(hang); ; {
		p.mu.Lock()
		found, changed := slices.ContainsFunc(p.history, wanted), p.changed
		p.mu.Unlock()
		if found {
			return
		}
		select {
		case <-changed:
		case <-p.ended:
			if !slices.ContainsFunc(p.reports(), wanted) {
				p.t.Fatalf("ended without the awaited report: %v; notices %q", p.err, p.notices())
			}
		case <-limit:
			p.t.Fatalf("the awaited report never came; notices %q", p.notices())
		}
	}
}

func inPhase(phase string) func(ceremony.Progress) bool {
	return func(p ceremony.Progress) bool { return p.Phase == phase }
}

func present(n int) func(ceremony.Progress) bool {
	return func(p ceremony.Progress) bool { return len(p.Present) == n }
}

func (p *process) wait() (*ceremony.Result, error) {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(hang):
		reports := p.reports()
		p.t.Fatalf("Run hangs at %+v; notices %q", reports[len(reports)-1], p.notices())
	}
	return p.result, p.err
}

// finish checks that all get one valid certificate, and returns it.
func finish(t testing.TB, processes ...*process) *cert.Certificate {
	t.Helper()
	for i, p := range processes {
		result, err := p.wait()
		if err != nil {
			t.Fatalf("party %d: %v; notices %q", i, err, p.notices())
		}
		if !bytes.Equal(must(result.Certificate.Marshal()), must(processes[0].result.Certificate.Marshal())) {
			t.Fatalf("parties 0 and %d have different certificates", i)
		}
	}
	certificate := processes[0].result.Certificate
	if err := certificate.Verify(); err != nil {
		t.Fatal(err)
	}
	return certificate
}

func noRestarts(t testing.TB, processes ...*process) {
	t.Helper()
	for i, p := range processes {
		if p.result.Restarts != 0 {
			t.Errorf("party %d restarted: %q", i, p.notices())
		}
	}
}

// fails checks the kind of p's error, some of its text, and exactly whom it names.
func (p *process) fails(kind error, text string, names ...string) {
	p.t.Helper()
	_, err := p.wait()
	var failure *ceremony.Error
	if !errors.As(err, &failure) || !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		p.t.Fatalf("got %v, want %q with %q; notices %q", err, kind, text, p.notices())
	}
	var got []string
	for _, party := range failure.Peers {
		got = append(got, party.Name)
	}
	if !slices.Equal(got, names) {
		p.t.Errorf("%v: names %q, want %q", err, got, names)
	}
}

func (p *process) findings() ceremony.Findings {
	p.t.Helper()
	result, err := p.wait()
	if failure, ok := errors.AsType[*ceremony.Error](err); ok {
		return failure.Findings
	} else if err != nil {
		p.t.Fatal(err)
	}
	return result.Findings
}

// convicts checks that p ends with evidence against one party, which holds as a file.
func (p *process) convicts(kind evidence.Kind, culprit ceremony.Options) {
	p.t.Helper()
	found := p.findings().Evidence
	if len(found) != 1 {
		p.t.Fatalf("has %d proofs; notices %q", len(found), p.notices())
	}
	e := must(evidence.Parse(must(found[0].Marshal())))
	if verdict, err := e.Verify(); err != nil || e.Kind != kind || e.Culprit != culprit.Host.ID() || verdict.Ceremony != culprit.Ceremony.Hash() {
		p.t.Errorf("has evidence of %s against %s: %+v, %v", e.Kind, e.Culprit, verdict, err)
	}
}

// gate holds a party at a point until the test opens it.
type gate struct {
	t               testing.TB
	reached, opened chan struct{}
	reach, open     func()
}

func newGate(t testing.TB) *gate {
	g := &gate{t: t, reached: make(chan struct{}), opened: make(chan struct{})}
	g.reach, g.open = sync.OnceFunc(func() { close(g.reached) }), sync.OnceFunc(func() { close(g.opened) })
	return g
}

func (g *gate) pass() {
	g.reach()
	select {
	case <-g.opened:
	case <-g.t.Context().Done():
	}
}

func (g *gate) await() {
	g.t.Helper()
	select {
	case <-g.reached:
	case <-time.After(hang):
		g.t.Fatal("nobody came to the gate")
	}
}

// holdAt makes a party stop when it reports phase.
func holdAt(t testing.TB, o *ceremony.Options, phase string) *gate {
	g := newGate(t)
	o.Progress = func(p ceremony.Progress) {
		if p.Phase == phase {
			g.pass()
		}
	}
	return g
}
