package ceremony

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func seesOf(n int, linked func(a, b int) bool) map[int][]byte {
	sees := map[int][]byte{}
	for a := range n {
		for b := range n {
			if a == b || linked(min(a, b), max(a, b)) {
				sees[a] = append(sees[a], byte(b))
			}
		}
	}
	return sees
}

func TestCliqueAmongManyBrokenLinks(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	faulty, coins := r.Perm(maxParties)[:60], r.Perm(maxParties*maxParties)
	for name, c := range map[string]struct {
		linked func(a, b int) bool
		least  int
	}{
		"128 apart, with 2^128 largest cliques": {func(a, b int) bool { return a^b != 1 }, 128},
		"a path":                                {func(a, b int) bool { return b != a+1 }, 128},
		"60 parties lose a tenth of theirs": {func(a, b int) bool {
			return !slices.Contains(faulty, a) && !slices.Contains(faulty, b) || coins[a*maxParties+b]%10 > 0
		}, maxParties - 60},
	} {
		clique := largestClique(seesOf(maxParties, c.linked), 128)
		for i, b := range clique {
			if slices.ContainsFunc(clique[:i], func(a int) bool { return !c.linked(a, b) }) {
				t.Fatalf("%s: %v is no clique", name, clique)
			}
		}
		if len(clique) < c.least {
			t.Errorf("%s: %d parties, want %d", name, len(clique), c.least)
		}
	}
}

// The search runs out of steps here, so only the stances that are passed on make all agree.
func TestRosterIsAgreedWithManyBrokenLinks(t *testing.T) {
	const n = 100
	r := rand.New(rand.NewPCG(3, 4))
	broken := map[[2]int]bool{}
	for len(broken) < 90 {
		if a, b := r.IntN(n), r.IntN(n); a < b {
			broken[[2]int{a, b}] = true
		}
	}
	linked := func(a, b int) bool { return !broken[[2]int{a, b}] }
	views := newViews(n, n/2+1)
	for _, v := range views {
		for _, w := range views {
			v.stances[w.self] = &w.own.stance
		}
	}
	started := settle(views, linked, epoch.Add(time.Minute))
	if len(started) <= n/2 || len(started) != len(started[0]) {
		t.Fatalf("%d parties start", len(started))
	}
	for _, roster := range started {
		if !slices.Equal(roster, started[0]) {
			t.Fatal("two rosters start")
		}
	}
}

func BenchmarkClique(b *testing.B) {
	r := rand.New(rand.NewPCG(5, 6))
	coins := r.Perm(maxParties * maxParties)
	sees := seesOf(maxParties, func(a, b int) bool { return coins[a*maxParties+b]%130 > 0 })
	for b.Loop() {
		largestClique(sees, maxParties/2+1)
	}
}
