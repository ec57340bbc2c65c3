package ceremony

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"pgregory.net/rapid"

	"github.com/biprime/biprime/ceremony/internal/link"
)

func between(a, b int) complaint {
	return complaint{kind: kindDispute, by: peer.ID(rune('a' + a)), against: peer.ID(rune('a' + b))}
}

func exchange(to, from *findings) {
	for _, id := range from.guilty {
		to.convict(id)
	}
	to.disputes = to.merged(from.disputes)
}

// Cheaters show any dispute of theirs to anyone, at any time.
func TestFindingsAgreeAndNeverFall(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const n = 9
		cheaters := rapid.SliceOfNDistinct(rapid.IntRange(0, n-1), 1, 4, rapid.ID).Draw(t, "cheaters")
		views := make([]findings, 3)
		count := func(f findings) int { return len(f.guilty) + len(f.disputes) }
		for range rapid.IntRange(1, 30).Draw(t, "events") {
			f := &views[rapid.IntRange(0, 2).Draw(t, "view")]
			before, cheater, other := count(*f), rapid.SampledFrom(cheaters).Draw(t, "cheater"), rapid.IntRange(-2, n-1).Draw(t, "other")
			d := between(cheater, other)
			switch other {
			case -2:
				f.convict(d.by)
			case -1, cheater:
				exchange(f, &views[rapid.IntRange(0, 2).Draw(t, "peer")])
			default:
				if !f.excludes(d.by) && !f.excludes(d.against) {
					before++
				}
				f.disputes = f.merged([]complaint{d})
			}
			if count(*f) < before || count(*f) > len(cheaters) {
				t.Fatalf("%d findings against %d cheaters, where at least %d were due", count(*f), len(cheaters), before)
			}
		}
		for i := range 9 * n {
			exchange(&views[i%3], &views[i/3%3])
		}
		for _, f := range views {
			if !slices.Equal(f.guilty, views[0].guilty) || slices.CompareFunc(f.disputes, views[0].disputes, compareEnds) != 0 {
				t.Fatalf("%+v differs from %+v", f, views[0])
			}
		}
	})
}

func TestLateDisputeDisplacesNoTwo(t *testing.T) {
	f := findings{disputes: []complaint{between(0, 2), between(1, 3)}}
	if merged := f.merged([]complaint{between(0, 1)}); len(merged) != 2 {
		t.Errorf("c and d are back in: %+v", merged)
	}
}

func TestOnlyAnEndSignsADispute(t *testing.T) {
	parties := newParties(t, 5, 3)
	p, liar := parties[0], parties[4]
	forged := liar.complain(kindDispute, link.AttemptID{1}, parties[1].self, "cheats")
	forged.by = parties[2].self
	forged.seal = liar.seal(forged.message(liar.hello.ceremony))
	liar.findings.disputes = []complaint{forged}
	if tell(liar, p); len(p.findings.disputes) > 0 || p.statusOf(liar.self) != nil {
		t.Errorf("disputes %+v", p.findings.disputes)
	}
	// It hides a forged break where nothing is checked, and then says that it left.
	forged.kind, liar.findings.disputes = kindBreak, nil
	liar.own.left.cause = forged
	tell(liar, p)
	liar.own.left.attempt = forged.attempt
	if tell(liar, p); p.statusOf(liar.self) != nil {
		t.Error("a forged complaint is taken")
	}
}

func TestDisputeWithAnOutsiderEndsNoAttempt(t *testing.T) {
	parties := newParties(t, 5, 3)
	p := parties[0]
	p.roster = p.listed[:4]
	parties[4].dispute(parties[1].self, "cheats")
	tell(parties[4], p)
	if _, found := p.findingWithin(); found || len(p.eligible()) != 3 {
		t.Errorf("leaves: %v; %d are eligible", found, len(p.eligible()))
	}
	parties[2].dispute(parties[3].self, "cheats")
	tell(parties[2], p)
	if _, found := p.findingWithin(); !found || !errors.Is(p.verdict(), ErrDisputed) {
		t.Errorf("leaves: %v; ends with %v", found, p.verdict())
	}
}

// breakOff has p leave an attempt of all, with a complaint against another.
func breakOff(t *testing.T, p *party, kind complaintKind, against *party) {
	t.Helper()
	ended := make(chan event)
	close(ended)
	p.own.attempt, p.roster = link.AttemptID{byte(1 + len(p.abandoned))}, p.listed
	p.attempt = &attempt{id: p.own.attempt, roster: p.roster, cancel: func() {}, events: ended, outcome: new(event)}
	if err := p.leave(p.complain(kind, p.own.attempt, against.self, "is gone")); err != nil {
		t.Fatal(err)
	}
	p.review(time.Now())
}

func TestAllowance(t *testing.T) {
	for name, c := range map[string]struct {
		minimum  int
		kind     complaintKind
		others   []int
		disputes int
		shunned  int
	}{
		"three with each of two":      {3, kindBreak, []int{1, 2, 1, 2, 1, 2}, 0, 0},
		"a fourth with one":           {3, kindBreak, []int{1, 1, 1, 1}, 1, 0},
		"no two can be spared":        {4, kindBreak, []int{1, 1, 1, 1}, 0, 0},
		"only one can, and a seventh": {4, kindBreak, []int{1, 1, 1, 1, 1, 1, 1}, 0, 1},
		"doubts":                      {3, kindDoubt, []int{1, 1, 1, 1, 1, 1, 1}, 0, 1},
	} {
		parties := newParties(t, 5, c.minimum)
		for _, other := range c.others {
			breakOff(t, parties[0], c.kind, parties[other])
		}
		if p := parties[0]; len(p.findings.disputes) != c.disputes || len(p.shunned) != c.shunned {
			t.Errorf("%s: %d disputes, and %d are shunned", name, len(p.findings.disputes), len(p.shunned))
		}
	}
}

func TestLatestStanceCountsHoweverItCame(t *testing.T) {
	parties := newParties(t, 3, 2)
	a, b, liar := parties[0], parties[1], parties[2]
	tell(liar, a)
	liar.own.stance.Ticket = newNonce()
	tell(liar, b)
	b.own.relayed = []stance{*b.stanceOf(liar.self)}
	if tell(b, a); a.stanceOf(liar.self).Ticket != liar.own.stance.Ticket {
		t.Error("a and b still differ")
	}
	b.own.relayed[0].serial++
	if tell(b, a); a.statusOf(b.self) != nil {
		t.Error("b can speak for another")
	}
}

// e is out, and swaps its dispute for one with a. Then f cheats a.
func TestOutsiderCannotHideADisputeAmongMembers(t *testing.T) {
	parties := newParties(t, 7, 4)
	p, outsider := parties[1], parties[4]
	outsider.dispute(parties[6].self, "cheats")
	tell(outsider, p)
	p.attempt = &attempt{roster: p.eligible(), disputes: p.findings.disputes}
	outsider.dispute(parties[0].self, "cheats")
	tell(outsider, p)
	parties[0].dispute(parties[5].self, "cheats")
	if tell(parties[0], p); len(p.findings.disputes) != 2 {
		t.Errorf("disputes %+v", p.findings.disputes)
	}
}

func TestAFrozenPartyIsGoneBeforeItIsDisputed(t *testing.T) {
	for size, want := range map[int]time.Duration{7: 30 * time.Second, 40: time.Minute, 256: 90 * time.Second} {
		p := &party{view: view{size: size, minimum: size/2 + 1, listed: make([]peer.ID, size), timeout: defaultTimeout}, attempt: new(attempt)}
		if p.silence() != want || p.deadline() < 2*want {
			t.Errorf("%d parties: gone after %v, and disputed after %v", size, p.silence(), p.deadline())
		}
	}
}
