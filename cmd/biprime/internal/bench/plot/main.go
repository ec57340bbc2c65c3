// Plot draws time and traffic against the number of parties, as SVG.
//
// It reads the reports of "biprime bench --json", one file for each number of
// parties, and plots their expected cost of a modulus:
//
//	for n in 2 4 8 16; do biprime bench --parties $n --json > bench-$n.json; done
//	go run ./cmd/biprime/internal/bench/plot bench-*.json > docs/scaling.svg
package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/biprime/biprime/cmd/biprime/internal/bench"
	"github.com/biprime/biprime/internal/textfile"
)

func main() {
	reports, err := load(os.Args[1:])
	if err == nil {
		_, err = os.Stdout.WriteString(draw(reports))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "plot:", err)
		os.Exit(1)
	}
}

// load returns comparable reports, by rising number of parties.
func load(paths []string) ([]bench.Report, error) {
	if len(paths) < 2 {
		return nil, errors.New("give two or more files written by 'biprime bench --json'")
	}
	var reports []bench.Report
	for _, path := range paths {
		text, err := textfile.Read(path, 64<<20)
		if err != nil {
			return nil, err
		}
		var r bench.Report
		if err := json.Unmarshal(text, &r); err != nil || r.Version != 1 || r.Model.Expected.Bytes <= 0 {
			return nil, fmt.Errorf("%s is not a report of 'biprime bench --json'", path)
		}
		for i, other := range reports {
			if caption(other) != caption(r) || other.Parties == r.Parties {
				return nil, fmt.Errorf("%s and %s must differ in the number of parties, and only in that", paths[i], path)
			}
		}
		reports = append(reports, r)
	}
	slices.SortFunc(reports, func(a, b bench.Report) int { return cmp.Compare(a.Parties, b.Parties) })
	return reports, nil
}

func caption(r bench.Report) string {
	text := fmt.Sprintf("Expected cost of a %d-bit modulus (%s), all parties on %d cores of %s",
		r.Bits, r.Protocol, r.Machine.Cores, r.Machine.CPU)
	if r.RoundTrip > 0 {
		text += fmt.Sprintf(", %g ms round trip", 1e3*r.RoundTrip)
	}
	return text
}
