package survey

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/terms"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/p2p"
)

// Report is what check prints.
type Report struct {
	Ceremony  string      `json:"ceremony"`
	Hash      string      `json:"hash"`
	Parties   []Party     `json:"parties"` // all but this node
	Bootstrap []Bootstrap `json:"bootstrap"`
	Estimate  *Estimate   `json:"estimate"` // null if nobody was reached
	// Join is set if this node's own join made the survey.
	Join *Join `json:"join,omitempty"`
}

// Join is this node's running join.
type Join struct {
	// Difference is set if it runs with another file than the one that is checked.
	Difference string `json:"difference,omitempty"`
}

// Party is one party, and the link to it.
type Party struct {
	Name           string  `json:"name"`
	ID             peer.ID `json:"id"`
	Reachable      bool    `json:"reachable"`
	Problem        string  `json:"problem,omitempty"`
	Path           string  `json:"path,omitempty"` // direct or relay
	Address        string  `json:"address,omitempty"`
	RoundTripMS    float64 `json:"round_trip_ms,omitempty"`
	BytesPerSecond int64   `json:"bytes_per_second,omitempty"`
	Version        string  `json:"version,omitempty"`
	SameFile       bool    `json:"same_file"`
	Difference     string  `json:"difference,omitempty"` // continues a sentence that starts with the name
}

// Bootstrap is one bootstrap node.
type Bootstrap struct {
	ID        peer.ID `json:"id"`
	Reachable bool    `json:"reachable"`
}

func (p *Party) fill(result p2p.ProbeResult, c *config.Ceremony) {
	p.Reachable, p.Problem, p.Path = true, "", "direct"
	if result.Relayed {
		p.Path = "relay"
	}
	p.Address = textfile.Printable(result.Address.String())
	p.RoundTripMS = float64(result.RoundTrip.Microseconds()) / 1000
	p.BytesPerSecond = max(int64(result.BytesPerSecond), 1)
	p.Version, p.SameFile = result.Version, result.Ceremony == c.Hash()
	if !p.SameFile {
		p.Difference = terms.Difference(terms.Of(*c), []byte(result.Settings))
	}
}

// Print writes the report as a table, with notes below it.
func (r Report) Print(w io.Writer) error {
	fmt.Fprintf(w, "Ceremony %s, hash %.16s\n\n", textfile.Printable(r.Ceremony), r.Hash)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PARTY\tPATH\tROUND TRIP\tUPLOAD\tVERSION\tFILE")
	var notes []string
	for _, party := range r.Parties {
		name := textfile.Printable(party.Name)
		if !party.Reachable {
			fmt.Fprintf(table, "%s\tunreachable\t-\t-\t-\t-\n", name)
			notes = append(notes, name+": "+party.Problem)
			continue
		}
		file := "same"
		if !party.SameFile {
			file, notes = "differs", append(notes, name+" "+party.Difference+".")
		}
		fmt.Fprintf(table, "%s\t%s\t%.1f ms\t%s/s\t%s\t%s\n",
			name, party.Path, party.RoundTripMS, display.Bytes(party.BytesPerSecond), party.Version, file)
	}
	for _, node := range r.Bootstrap {
		if !node.Reachable {
			notes = append(notes, fmt.Sprintf("Bootstrap node %s is unreachable.", node.ID))
		}
	}
	if e := r.Estimate; e != nil {
		mean := max(time.Duration(e.Seconds*float64(time.Second)).Round(time.Second), time.Second)
		notes = append(notes, fmt.Sprintf("Estimate: %d candidates, %.0f MB sent by this node, about %s with these links and this CPU.\nThe search is random: one run in twenty takes three times as long.",
			e.Candidates, float64(e.BytesSent)/1e6, mean))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "\n%s\n", strings.Join(notes, "\n"))
	return err
}

// Verdict names the parties that stand in the ceremony's way.
func (r Report) Verdict() error {
	var unreachable, differing []string
	for _, party := range r.Parties {
		if !party.Reachable {
			unreachable = append(unreachable, party.Name)
		} else if !party.SameFile {
			differing = append(differing, party.Name)
		}
	}
	var problems []error
	if len(unreachable) > 0 {
		problems = append(problems, fmt.Errorf("unreachable: %s", strings.Join(unreachable, ", ")))
	}
	if len(differing) > 0 {
		problems = append(problems, fmt.Errorf("another ceremony file at: %s", strings.Join(differing, ", ")))
	}
	if r.Join != nil && r.Join.Difference != "" {
		problems = append(problems, fmt.Errorf("this node's own join was started with another file, which %s; start it again", r.Join.Difference))
	}
	return errors.Join(problems...)
}
