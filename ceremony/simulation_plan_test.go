package ceremony_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/biprime/biprime/ceremony"
)

// A plan is all that a seed fixes. The parties' secrets, and the order in which
// goroutines run, are new each time.
type plan struct {
	seed                        uint64
	parties, minimum, threshold int // a threshold of 0 makes a bare modulus
	latency                     [][]time.Duration
	deaf                        []bool // by party: its gossip is lost
	mishaps                     []incident
	faults                      []incident // each of another party
}

// An incident is a mishap, which may befall an honest party, or a fault.
type incident struct {
	name          string
	party, victim int
	phase         string        // of party, at which it strikes
	after, lasts  time.Duration // from the start of that phase
	number        int           // for whatever else it has to choose
}

func (i incident) String() string {
	return fmt.Sprintf("node-%c %s (victim node-%c, %v into %s, for %v, number %d)",
		'a'+i.party, i.name, 'a'+i.victim, i.after, i.phase, i.lasts, i.number)
}

// sizeWeights, of 200, favour small rosters, as a pair costs 50 ms of CPU in each attempt.
// Five is the least that outlasts a cheater, and nine the least that outlasts two.
var sizeWeights = [...]int{2: 16, 3: 38, 4: 36, 5: 82, 6: 9, 7: 8, 8: 2, 9: 6, 10: 1, 11: 1, 12: 1}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func newPlan(seed uint64) plan {
	r := rand.New(rand.NewPCG(seed, 0))
	p := plan{seed: seed}
	for draw := r.IntN(200); draw >= 0; draw -= sizeWeights[p.parties] {
		p.parties++
	}
	majority := p.parties/2 + 1
	p.minimum = pick(r, majority, majority, majority, majority, majority+r.IntN(p.parties-majority+1), p.parties)
	if r.IntN(3) == 0 {
		p.threshold = 2 + r.IntN(p.minimum-1)
	}
	farthest := pick(r, time.Millisecond, 20*time.Millisecond, 200*time.Millisecond)
	for range p.parties {
		row := make([]time.Duration, p.parties)
		for i := range row {
			row[i] = time.Duration(1+r.IntN(4)) * farthest / 4
		}
		p.latency, p.deaf = append(p.latency, row), append(p.deaf, r.IntN(4) == 0)
	}
	tolerated := (p.parties - p.minimum) / 2
	faulty := min(p.parties-1, pick(r, 0, max(1, tolerated), max(1, tolerated), max(1, tolerated), max(1, tolerated), 2, tolerated+1))
	order := r.Perm(p.parties)
	honest := order[faulty:]
	draw := func(name string, party int) incident {
		phases := []string{ceremony.PhaseGathering, ceremony.PhaseSetup, ceremony.PhaseSearch, ceremony.PhaseProof, ceremony.PhaseSigning}
		return incident{
			name: name, party: party, victim: pick(r, honest...), phase: pick(r, phases...), number: r.IntN(1 << 16),
			after: pick(r, 0, time.Duration(r.Int64N(int64(6*farthest)))), lasts: time.Duration(pick(r, 1+r.IntN(25), 30+r.IntN(90))) * time.Second,
		}
	}
	for _, party := range order[:faulty] {
		p.faults = append(p.faults, draw(pick(r, faultNames()...), party))
	}
	for range pick(r, 0, 0, 1, 1, 2, 3) {
		p.mishaps = append(p.mishaps, draw(pick(r, mishapNames()...), pick(r, honest...)))
	}
	return p
}

func (p plan) isFaulty(party int) bool {
	return slices.ContainsFunc(p.faults, func(f incident) bool { return f.party == party })
}

// mustFinish reports whether enough are left if each faulty party takes an honest one along.
func (p plan) mustFinish() bool { return p.parties-2*len(p.faults) >= p.minimum }

func (p plan) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "seed %d: %d parties, min_parties %d, threshold %d, latency about %v, gossip lost %v",
		p.seed, p.parties, p.minimum, p.threshold, p.latency[0][1], p.deaf)
	for _, i := range slices.Concat(p.faults, p.mishaps) {
		fmt.Fprintf(&text, "\n  %v", i)
	}
	return text.String()
}
