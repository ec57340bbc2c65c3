package display

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/cmd/biprime/internal/process"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/mpc"
)

// Summary is the result of demo and join, and the object that --json prints.
type Summary struct {
	Modulus     string   `json:"modulus"`
	Bits        int      `json:"bits"`
	Parties     int      `json:"parties"`
	Protocol    string   `json:"protocol"`
	Purpose     string   `json:"purpose"`
	Threshold   int      `json:"threshold,omitempty"`
	Fingerprint string   `json:"fingerprint,omitempty"`
	TookPart    bool     `json:"took_part"`
	Earlier     bool     `json:"earlier,omitempty"`    // an earlier run saved the certificate
	Generation  int      `json:"generation,omitempty"` // of a key that has been reshared
	Certificate string   `json:"certificate"`
	Shares      []string `json:"shares,omitempty"`

	Guilty   []guilty  `json:"guilty,omitempty"`
	Disputes []dispute `json:"disputes,omitempty"`

	Candidates int          `json:"candidates"`
	Restarts   int          `json:"restarts"`
	Seconds    float64      `json:"seconds"`
	CPUSeconds float64      `json:"cpu_seconds"`
	BytesSent  int64        `json:"bytes_sent"`
	PeakMemory int64        `json:"peak_memory_bytes"`
	Costs      []partyCosts `json:"costs"`

	invited int
}

// A WorkClock times a ceremony without its waits: for parties to come, and
// for stragglers at the end.
type WorkClock struct {
	Total time.Duration
	since time.Time // zero while waiting
}

// Observe notes the phase that the ceremony is in from now on.
func (c *WorkClock) Observe(phase string, now time.Time) {
	if !c.since.IsZero() {
		c.Total += now.Sub(c.since)
	}
	c.since = now
	if phase == ceremony.PhaseGathering || phase == ceremony.PhaseDone {
		c.since = time.Time{}
	}
}

type partyCosts struct {
	Party     string     `json:"party"`
	BytesSent int64      `json:"bytes_sent"`
	Phases    []mpc.Cost `json:"phases"`
}

// NewSummary describes the certificate c, which is stored at path.
func NewSummary(c *cert.Certificate, path string, elapsed time.Duration) *Summary {
	generation := 0
	if c.Previous != nil {
		generation = len(c.Chain())
	}
	return &Summary{
		Modulus: c.Modulus.Text(16), Bits: c.Modulus.BitLen(), Parties: len(c.Parties),
		Protocol: c.Ceremony.Protocol, Purpose: c.Ceremony.Purpose, Threshold: c.Ceremony.Threshold,
		TookPart: true, Generation: generation, Certificate: path, invited: c.Ceremony.Invited,
		Seconds: elapsed.Seconds(), CPUSeconds: process.CPU().Seconds(), PeakMemory: process.PeakMemory(),
	}
}

// AddCosts counts what one party has spent.
func (s *Summary) AddCosts(party string, bytesSent int64, phases []mpc.Cost) {
	s.BytesSent += bytesSent
	s.Costs = append(s.Costs, partyCosts{party, bytesSent, append([]mpc.Cost{}, phases...)})
}

// Print writes the summary, and the command to try next.
func (s *Summary) Print(w io.Writer, next ...string) error {
	var text strings.Builder
	row := func(label, format string, args ...any) {
		fmt.Fprintf(&text, "  %-12s %s\n", label, textfile.Printable(fmt.Sprintf(format, args...)))
	}
	fmt.Fprintln(&text, s.headline())
	if s.Earlier {
		fmt.Fprintln(&text, "This is the result of an earlier run, not a new one.")
	}
	row("modulus", "%s…%s", s.Modulus[:16], s.Modulus[len(s.Modulus)-16:])
	if s.Candidates > 0 {
		elapsed := time.Duration(s.Seconds * float64(time.Second))
		row("search", "%s candidates, %s, %s sent", Count(s.Candidates), elapsedText(elapsed), Bytes(s.BytesSent))
	}
	if s.Restarts > 0 {
		row("restarts", "%d", s.Restarts)
	}
	s.printFindings(row)
	if s.Fingerprint != "" {
		row("roster code", "%s", s.Fingerprint)
	}
	row("certificate", "%s", s.Certificate)
	if len(s.Shares) == 1 {
		row("share", "%s (secret; back it up)", s.Shares[0])
	} else if len(s.Shares) > 1 {
		row("shares", "%s to %s", s.Shares[0], s.Shares[len(s.Shares)-1])
	}
	if s.Threshold > 0 {
		row("key", "any %d of the %d holders can %s, and can factor the modulus", s.Threshold, s.Parties, s.Purpose)
	}
	fmt.Fprintf(&text, "Next: %s\n", CommandLine(next...))
	_, err := io.WriteString(w, text.String())
	return err
}

func (s *Summary) headline() string {
	who := fmt.Sprintf("%d parties", s.Parties)
	if s.invited > s.Parties {
		who = fmt.Sprintf("%d of %d parties", s.Parties, s.invited)
	}
	did := fmt.Sprintf("made a %d-bit modulus", s.Bits)
	if s.Generation > 0 {
		did = fmt.Sprintf("took over a %d-bit key, as its generation %d", s.Bits, s.Generation)
	}
	if !s.TookPart {
		return fmt.Sprintf("%s %s without this node, which only fetched the certificate.", who, did)
	}
	return fmt.Sprintf("%s %s.", who, did)
}
