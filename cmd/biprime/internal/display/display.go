// Package display words what a person reads: progress, notices and the summary
// of a ceremony. Text from files and peers is made printable on its way out.
package display

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/internal/textfile"
)

// reportInterval is the time between two lines about a search that goes on.
const reportInterval = 5 * time.Second

// A Display shows a ceremony's progress on standard error. Events get a line
// each; a terminal also has a live status below them.
type Display struct {
	out   io.Writer
	live  *liveStatus // nil unless out is a terminal
	json  bool
	start time.Time
	// showRoster is for people who wait for each other.
	showRoster bool

	last     ceremony.Progress
	lastLine time.Time
}

// Options Say what a Display shows besides its lines.
type Options struct {
	Live   bool // a status that is redrawn in place, if the stream is a terminal
	Roster bool // who is here and who is missing
}

// New starts a display. Close it before anything else writes to the stream.
func New(stream Stream, opts Options) *Display {
	d := &Display{out: stream.Out, json: stream.JSON, start: time.Now(), showRoster: opts.Roster}
	if opts.Live && !d.json && canRedraw(d.out) {
		d.live = startLiveStatus(d.out, d.start, opts.Roster)
		d.out = d.live.bars
	}
	return d
}

func canRedraw(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return false
	}
	width, _, err := term.GetSize(int(file.Fd()))
	return err == nil && width > 0
}

// Update takes a report. Calls must not overlap.
func (d *Display) Update(now ceremony.Progress) {
	before := d.last
	d.last = now
	if now.Notice != "" {
		d.Say("%s", now.Notice)
	}
	if d.showRoster && now.Fingerprint != "" && now.Fingerprint != before.Fingerprint {
		d.Say("roster: %s", peerNames(now.Present))
		d.Say("roster code: %s (compare it aloud: everyone must see the same)", now.Fingerprint)
	}
	if d.live != nil {
		d.live.update(now)
	} else if d.worthALine(before, now) {
		d.lastLine = time.Now()
		d.Say("%s", describeProgress(now))
	}
}

func (d *Display) worthALine(before, now ceremony.Progress) bool {
	newPhase := now.Phase != before.Phase
	switch now.Phase {
	case ceremony.PhaseGathering:
		return d.showRoster && (newPhase || describeProgress(now) != describeProgress(before))
	case ceremony.PhaseSearch:
		return newPhase || time.Since(d.lastLine) >= reportInterval
	}
	return newPhase
}

func describeProgress(p ceremony.Progress) string {
	switch p.Phase {
	case ceremony.PhaseGathering:
		line := fmt.Sprintf("gathering: %d of %d here (%s)", len(p.Present), p.Needed, peerNames(p.Present))
		if absent := p.Needed - len(p.Present); absent > 0 {
			line += fmt.Sprintf(", %d missing", absent)
		}
		if len(p.Missing) > 0 {
			line += " (" + peerNames(p.Missing) + ")"
		}
		return line
	case ceremony.PhaseSearch:
		line := fmt.Sprintf("search: %s candidates tried, about %s expected, %s sent",
			Count(p.Candidates), Count(p.Expected), Bytes(p.BytesSent))
		if pace := describePace(p); pace != "" {
			line += "; " + pace
		}
		return line
	}
	if activity := phaseActivities[p.Phase]; activity != "" {
		return p.Phase + ": " + activity
	}
	return p.Phase
}

// describePace is empty until something is known. The time does not count down,
// as a search has no memory.
func describePace(p ceremony.Progress) string {
	var parts []string
	if p.ExpectedTime > 0 {
		parts = append(parts, "on average "+roughly(p.ExpectedTime)+" more")
	}
	if link := p.Slowest; link.BytesPerSecond > 0 {
		parts = append(parts, fmt.Sprintf("slowest link: %s, %s/s", textfile.Printable(link.Peer.Name), Bytes(link.BytesPerSecond)))
	}
	return strings.Join(parts, "; ")
}

var phaseActivities = map[string]string{
	ceremony.PhaseSetup:   "tossing a seed, pairing up for oblivious transfer",
	ceremony.PhaseProof:   "proving that a candidate has two prime factors",
	ceremony.PhaseKey:     "sharing the private key",
	ceremony.PhaseSigning: "signing the certificate",
}

// Say prints one line that stays.
func (d *Display) Say(format string, args ...any) {
	text := textfile.Printable(fmt.Sprintf(format, args...))
	switch {
	case d.json:
		logRecord{Level: "info", Logger: "progress", Message: text, Phase: cmp.Or(d.last.Phase, ceremony.PhaseGathering)}.write(d.out)
	case d.live != nil:
		fmt.Fprintln(d.out, text)
	default:
		fmt.Fprintf(d.out, "[%6s] %s\n", elapsedText(time.Since(d.start)), text)
	}
}

// Close removes the live status. Nothing may be shown afterwards.
func (d *Display) Close() {
	if d.live != nil {
		d.live.close()
	}
}
