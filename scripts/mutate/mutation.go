package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A mutation is edits to one file, and the tests that must notice them.
type mutation struct {
	name, file string
	pkg, tests string
	edits      []edit
}

type edit struct{ old, replacement string }

// load reads every text file in dir. mutations.txt describes the format.
func load(dir string) ([]mutation, error) {
	paths, err := filepath.Glob(filepath.Join(dir, "*.txt"))
	if err != nil {
		return nil, err
	}
	var all []mutation
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		mutations, err := parse(string(data))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		all = append(all, mutations...)
	}
	return all, nil
}

func parse(text string) ([]mutation, error) {
	var mutations []mutation
	var next mutation // file and tests carry over
	for i, line := range strings.Split(text, "\n") {
		word, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		last := len(mutations) - 1
		switch {
		case word == "" || word == "#":
		case word == "file":
			next.file = rest
		case word == "test":
			next.pkg, next.tests, _ = strings.Cut(rest, " ")
		case word == "=":
			next.name = rest
			mutations = append(mutations, next)
		case word == "-" && last >= 0:
			mutations[last].edits = append(mutations[last].edits, edit{old: rest})
		case word == "+" && last >= 0 && len(mutations[last].edits) > 0:
			edits := mutations[last].edits
			edits[len(edits)-1].replacement = rest
		default:
			return nil, fmt.Errorf("line %d is out of place: %q", i+1, line)
		}
	}
	return mutations, nil
}

// apply returns the mutated text of the file under root.
func (m mutation) apply(root string) (string, error) {
	data, err := os.ReadFile(filepath.Join(root, m.file))
	if err != nil {
		return "", err
	}
	text := string(data)
	for _, e := range m.edits {
		if count := strings.Count(text, e.old); count != 1 {
			return "", fmt.Errorf("it no longer applies: %s has %q %d times", m.file, e.old, count)
		}
		text = strings.Replace(text, e.old, e.replacement, 1)
	}
	return text, nil
}
