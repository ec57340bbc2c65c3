package main

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/biprime/biprime/cmd/biprime/internal/bench"
)

func TestDraw(t *testing.T) {
	report := func(parties int, scale float64) bench.Report {
		usage := bench.Usage{Seconds: scale, CPUSeconds: scale, Bytes: 1e6 * scale}
		return bench.Report{
			Parties: parties, Machine: bench.Machine{CPU: "<a & b>"},
			Model: bench.Model{Expected: usage, ExpectedPerParty: usage},
		}
	}
	var picture struct {
		Texts []string `xml:"text"`
		Lines []struct {
			Points string `xml:"points,attr"`
		} `xml:"polyline"`
	}
	if err := xml.Unmarshal([]byte(draw([]bench.Report{report(2, 1), report(4, 10), report(8, 100)})), &picture); err != nil {
		t.Fatal(err)
	}
	if !strings.HasSuffix(picture.Texts[0], "<a & b>") {
		t.Errorf("caption %q", picture.Texts[0])
	}
	if want := "65.0,310.0 235.0,230.0 405.0,150.0"; len(picture.Lines) != 4 || picture.Lines[0].Points != want {
		t.Errorf("got %v, want four lines and the first straight: %s", picture.Lines, want)
	}
}
