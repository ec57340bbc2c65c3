// Command mutate checks that the tests guard secrecy. It applies each mutation in
// this folder's text files by go test -overlay, which leaves the sources alone,
// and fails if one survives its tests or no longer applies.
//
// Run it from the project's root. An argument selects mutations by name:
//
//	go run ./scripts/mutate [REGEXP]
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

func main() {
	if err := run(strings.Join(os.Args[1:], "|")); err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(1)
	}
}

func run(pattern string) error {
	selected, err := regexp.Compile(pattern)
	if err != nil {
		return err
	}
	mutations, err := load("scripts/mutate")
	if err != nil {
		return err
	}
	caught, missed := 0, 0
	sound := map[string]bool{} // tests that pass without a mutation
	for _, m := range mutations {
		if !selected.MatchString(m.name) {
			continue
		}
		if key := m.pkg + " " + m.tests; !sound[key] {
			if output, err := m.test(); err != nil || bytes.Contains(output, []byte("no tests to run")) {
				return fmt.Errorf("%s does not pass, or is gone, without a mutation:\n%s", key, output)
			}
			sound[key] = true
		}
		if err := m.try(); err != nil {
			missed++
			fmt.Printf("MISSED  %s: %v\n", m.name, err)
		} else {
			caught++
			fmt.Printf("caught  %s\n", m.name)
		}
	}
	if missed > 0 || caught == 0 {
		return fmt.Errorf("%d caught, %d missed", caught, missed)
	}
	fmt.Printf("all %d caught\n", caught)
	return nil
}

// try returns nil if the mutation's tests fail with it.
func (m mutation) try() error {
	mutant, err := m.apply(".")
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mutate")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // only a temporary folder
	source, overlay := filepath.Join(dir, "mutant.go"), filepath.Join(dir, "overlay.json")
	replace, err := json.Marshal(map[string]map[string]string{"Replace": {m.file: source}})
	if err := errors.Join(err, os.WriteFile(source, []byte(mutant), 0o600), os.WriteFile(overlay, replace, 0o600)); err != nil {
		return err
	}
	output, err := m.test("-overlay", overlay)
	switch {
	case err == nil:
		return errors.New("it survives")
	case !bytes.Contains(output, []byte("--- FAIL")):
		return fmt.Errorf("no test failed: it does not compile, or it crashes\n%s", output)
	}
	return nil
}

func (m mutation) test(flags ...string) ([]byte, error) {
	args := append([]string{"test", "-vet=off", "-timeout", "2m", "-run", m.tests}, flags...)
	return exec.Command("go", append(args, m.pkg)...).CombinedOutput()
}
