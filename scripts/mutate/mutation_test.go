package main

import "testing"

// Running the mutations takes minutes. This only keeps them from going stale.
func TestEveryMutationApplies(t *testing.T) {
	mutations, err := load(".")
	if err != nil || len(mutations) == 0 {
		t.Fatalf("%d mutations: %v", len(mutations), err)
	}
	for _, m := range mutations {
		if _, err := m.apply("../.."); err != nil || len(m.edits) == 0 || m.tests == "" {
			t.Errorf("%s: %d edits, tests %q: %v", m.name, len(m.edits), m.tests, err)
		}
	}
}
