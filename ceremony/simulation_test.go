package ceremony_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/threshold"
)

var seeds = flag.String("seeds", "1-4", "the seeds to simulate: one, whose history is then shown, or FIRST-LAST")

func TestSimulation(t *testing.T) {
	from, to, isRange := strings.Cut(*seeds, "-")
	if !isRange {
		to = from
	}
	first, firstErr := strconv.ParseUint(from, 10, 32)
	last, lastErr := strconv.ParseUint(to, 10, 32)
	if errors.Join(firstErr, lastErr) != nil || first > last {
		t.Fatalf("-seeds must be a number or FIRST-LAST, not %q", *seeds)
	}
	var mu sync.Mutex
	tally := map[string]int{}
	t.Cleanup(func() {
		for _, line := range slices.Sorted(maps.Keys(tally)) {
			t.Logf("%5d  %s", tally[line], line)
		}
	})
	for seed := first; seed <= last; seed++ {
		t.Run(fmt.Sprint(seed), func(seeded *testing.T) {
			simulated.Run(seeded, func(seeded *testing.T) {
				if t.Failed() {
					seeded.Skip("another seed has failed")
				}
				labels := simulate(seeded, newPlan(seed), !isRange).labels()
				mu.Lock()
				defer mu.Unlock()
				for _, label := range labels {
					tally[label]++
				}
			})
		})
	}
}

// simulate runs a plan, and makes the five checks.
func simulate(t *testing.T, p plan, verbose bool) *world {
	w := newWorld(t, p)
	late := w.run()
	w.checkEnds(late)
	w.checkOneCertificate()
	w.checkKey()
	w.checkInnocence()
	w.checkFinished()
	if verbose || t.Failed() {
		t.Logf("%v\n%s\nreplay: go test ./ceremony -run TestSimulation -v -seeds %d", p, strings.Join(w.history, "\n"), p.seed)
	}
	return w
}

var (
	bubble  = regexp.MustCompile(`synctest bubble \d+\b`)
	ourCode = regexp.MustCompile(`biprime/(ceremony|ceremony/internal/(link|lobby)|mpc|ot|p2p)\.|go-libp2p-pubsub`)
)

// 1. Every honest party has a valid certificate or a named error, in bounded time,
// and leaves no goroutine.
func (w *world) checkEnds(late []*node) {
	for _, n := range w.honest() {
		_, named := errors.AsType[*ceremony.Error](n.err)
		switch {
		case slices.Contains(late, n):
			w.t.Errorf("check 1: node-%c has not ended in %v", 'a'+n.place, simulationLimit)
		case n.err != nil && !named:
			w.t.Errorf("check 1: node-%c ends with %v", 'a'+n.place, n.err)
		case n.err == nil && (n.result.Certificate.Verify() != nil || n.opts.Ceremony.CheckCertificate(n.result.Certificate) != nil):
			w.t.Errorf("check 1: node-%c has a false certificate", 'a'+n.place)
		}
	}
	time.Sleep(2 * time.Minute) // pubsub has sleepers, which end by themselves
	synctest.Wait()
	stacks := make([]byte, 16<<20)
	goroutines := strings.Split(string(stacks[:runtime.Stack(stacks, true)]), "\n\n")
	for _, g := range goroutines[1:] {
		if bubble.FindString(g) == bubble.FindString(goroutines[0]) && ourCode.MatchString(g) {
			w.t.Errorf("check 1: a goroutine is left:\n%s", g)
		}
	}
}

// certificates returns the different ones that some nodes hold.
func certificates(nodes []*node) (held []*cert.Certificate) {
	for _, n := range nodes {
		if c := n.certificate; c != nil && !slices.ContainsFunc(held, func(d *cert.Certificate) bool { return d.Digest() == c.Digest() }) {
			held = append(held, c)
		}
	}
	return held
}

// 2. Honest parties hold no two certificates, unless they also hold evidence against
// the liar. Any two, even one that a liar has kept to itself, are such evidence.
func (w *world) checkOneCertificate() {
	if len(certificates(w.honest())) > 1 && !slices.ContainsFunc(w.honest(), func(n *node) bool {
		return slices.ContainsFunc(n.evidence, func(e *evidence.Evidence) bool { return len(e.Certificates) > 0 })
	}) {
		w.t.Error("check 2: honest parties hold two certificates, and no evidence")
	}
	held := certificates(slices.Concat(w.nodes, w.twins))
	for i, a := range held {
		for _, b := range held[:i] {
			found, err := evidence.Compare(a, b)
			if len(found) == 0 && len(w.plan.faults) < w.plan.minimum {
				w.t.Errorf("check 2: two certificates convict nobody: %v", err)
			}
			w.checkEvidence(found)
		}
	}
}

// 3. The holders of a certified key can sign. A certificate that was disowned is
// excepted, as its honest signers have set their shares aside.
func (w *world) checkKey() {
	for _, c := range certificates(w.honest()) {
		if w.plan.threshold == 0 || w.isDisowned(c) {
			continue
		}
		var partials []*threshold.Partial
		for _, n := range slices.Concat(w.nodes, w.twins) {
			share, err := threshold.LoadShare(sharePath(n.opts), threshold.Unlock{})
			if err == nil {
				err = share.Check(c)
			}
			if err == nil {
				partials = append(partials, must(share.Sign(strings.NewReader("message"), threshold.SignOptions{})))
			} else if !w.plan.isFaulty(n.place) && slices.ContainsFunc(c.Parties, func(p cert.Party) bool { return p.ID == n.host.ID() }) {
				w.t.Errorf("check 3: node-%c has signed, and has no share: %v", 'a'+n.place, err)
			}
		}
		if _, err := threshold.Combine(c, partials, threshold.CombineOptions{}); err != nil && len(partials) >= w.plan.threshold {
			w.t.Errorf("check 3: %v", err)
		}
	}
}

func (w *world) isDisowned(c *cert.Certificate) bool {
	return slices.ContainsFunc(w.honest(), func(n *node) bool {
		return slices.ContainsFunc(n.evidence, func(e *evidence.Evidence) bool {
			return e.Kind == evidence.Disowned && e.Certificates[0].Digest() == c.Digest()
		})
	})
}

var disputeNotice = regexp.MustCompile(`^dispute: (?:this node|node-(.)) says that node-(.)`)

// 4. No honest party is called guilty, and no two are in dispute, even for a moment.
func (w *world) checkInnocence() {
	for _, n := range w.honest() {
		w.checkEvidence(n.evidence)
		if failure, ok := errors.AsType[*ceremony.Error](n.err); ok && errors.Is(n.err, ceremony.ErrFault) {
			for _, named := range failure.Peers {
				if !w.plan.isFaulty(w.places[named.ID]) {
					w.t.Errorf("check 4: node-%c names %s: %v", 'a'+n.place, named.Name, n.err)
				}
			}
		}
		for _, notice := range n.notices {
			if m := disputeNotice.FindStringSubmatch(notice); m != nil &&
				(m[1] == "" || !w.plan.isFaulty(int(m[1][0]-'a'))) && !w.plan.isFaulty(int(m[2][0]-'a')) {
				w.t.Errorf("check 4: node-%c has a %s", 'a'+n.place, notice)
			}
		}
	}
}

func (w *world) checkEvidence(found []*evidence.Evidence) {
	for _, e := range found {
		if _, err := must(evidence.Parse(must(e.Marshal()))).Verify(); err != nil || !w.plan.isFaulty(w.places[e.Culprit]) {
			w.t.Errorf("check 4: node-%c is called guilty of %s; verifying gives %v", 'a'+w.places[e.Culprit], e.Kind, err)
		}
	}
}

// 5. If the faulty are few enough for min_parties, it finished. The one exception is
// a member that neither signs nor disowns once others have signed: it may hold the
// certificate, so they must not make another.
func (w *world) checkFinished() {
	for _, n := range w.honest() {
		if n.err != nil && w.plan.mustFinish() && !w.isLocked() {
			w.t.Errorf("check 5: node-%c has not finished: %v", 'a'+n.place, n.err)
		}
	}
}

func (w *world) isLocked() bool {
	return slices.ContainsFunc(w.honest(), func(n *node) bool {
		return n.err != nil && strings.Contains(n.err.Error(), "this node has signed") && slices.ContainsFunc(w.nodes, func(m *node) bool {
			return m.mayLock && strings.Contains(n.err.Error(), fmt.Sprintf("node-%c", 'a'+m.place))
		})
	})
}

// labels say what a run had in it, and how it ended.
func (w *world) labels() []string {
	labels := []string{fmt.Sprintf("parties: %2d", w.plan.parties), fmt.Sprint("faulty parties: ", len(w.plan.faults))}
	for _, i := range w.plan.faults {
		labels = append(labels, "fault: "+i.name)
	}
	for _, i := range w.plan.mishaps {
		labels = append(labels, "mishap: "+i.name)
	}
	outcome := "finished"
	for _, n := range w.honest() {
		if failure, ok := errors.AsType[*ceremony.Error](n.err); ok && (outcome == "finished" || !errors.Is(n.err, ceremony.ErrAborted)) {
			outcome = failure.Kind.Error()
		}
		for _, notice := range n.notices {
			if word := strings.Fields(notice)[0]; word == "guilty:" || word == "dispute:" || word == "avoiding" {
				labels = append(labels, "with: "+word)
			}
		}
	}
	if w.isLocked() {
		outcome = "a signature is withheld"
	}
	if len(certificates(slices.Concat(w.nodes, w.twins))) > 1 {
		labels = append(labels, "with: two certificates")
	}
	if w.plan.threshold > 0 {
		labels = append(labels, "with: a key")
	}
	slices.Sort(labels)
	return append(slices.Compact(labels), fmt.Sprintf("outcome (few enough: %v): %s", w.plan.mustFinish(), outcome))
}
