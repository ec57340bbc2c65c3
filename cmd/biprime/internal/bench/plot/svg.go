package main

import (
	"fmt"
	"html"
	"math"
	"strings"

	"github.com/biprime/biprime/cmd/biprime/internal/bench"
)

// Each panel's plotting area, in pixels.
const (
	panelWidth, panelHeight = 340, 240
	panelTop, panelMargin   = 70, 65
	panelPitch              = panelWidth + panelMargin + 25
)

type series struct {
	label, colour string
	value         func(bench.Model) float64
}

func draw(reports []bench.Report) string {
	const together, each = "#0b62a4", "#c2570c"
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12">`+"\n",
		2*panelPitch, panelTop+panelHeight+50)
	fmt.Fprintln(&svg, `<rect width="100%" height="100%" fill="white"/>`)
	label(&svg, panelPitch, 22, "middle", "black", caption(reports[0]))
	drawPanel(&svg, panelMargin, "Time (seconds)", reports, []series{
		{"start to certificate", together, func(m bench.Model) float64 { return m.Expected.Seconds }},
		{"CPU per party", each, func(m bench.Model) float64 { return m.ExpectedPerParty.CPUSeconds }},
	})
	drawPanel(&svg, panelMargin+panelPitch, "Traffic (MB sent)", reports, []series{
		{"all parties", together, func(m bench.Model) float64 { return m.Expected.Bytes / 1e6 }},
		{"per party", each, func(m bench.Model) float64 { return m.ExpectedPerParty.Bytes / 1e6 }},
	})
	return svg.String() + "</svg>\n"
}

// drawPanel uses logarithmic axes, on which a power of n is a straight line.
func drawPanel(svg *strings.Builder, left float64, title string, reports []bench.Report, lines []series) {
	low, high := decades(reports, lines)
	fewest, most := float64(reports[0].Parties), float64(reports[len(reports)-1].Parties)
	x := func(parties int) float64 {
		return left + panelWidth*math.Log(float64(parties)/fewest)/math.Log(most/fewest)
	}
	y := func(value float64) float64 {
		return panelTop + panelHeight*(float64(high)-math.Log10(value))/float64(high-low)
	}
	const bottom = panelTop + panelHeight

	label(svg, left+panelWidth/2, panelTop-14, "middle", "black", title)
	label(svg, left+panelWidth/2, bottom+38, "middle", "black", "parties")
	for decade := low; decade <= high; decade++ {
		value := math.Pow10(decade)
		fmt.Fprintf(svg, `<path d="M%.1f %.1fh%d" stroke="#ddd"/>`+"\n", left, y(value), panelWidth)
		label(svg, left-8, y(value)+4, "end", "black", fmt.Sprint(value))
	}
	for _, r := range reports {
		fmt.Fprintf(svg, `<path d="M%.1f %dV%d" stroke="#ddd"/>`+"\n", x(r.Parties), panelTop, bottom)
		label(svg, x(r.Parties), bottom+18, "middle", "black", fmt.Sprint(r.Parties))
	}
	for i, line := range lines {
		var points []string
		for _, r := range reports {
			px, py := x(r.Parties), y(line.value(r.Model))
			points = append(points, fmt.Sprintf("%.1f,%.1f", px, py))
			fmt.Fprintf(svg, `<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`+"\n", px, py, line.colour)
		}
		fmt.Fprintf(svg, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`+"\n", strings.Join(points, " "), line.colour)
		label(svg, left+8, float64(panelTop+16*(i+1)), "start", line.colour, line.label)
	}
}

// decades returns the exponents of the powers of ten that enclose all values.
func decades(reports []bench.Report, lines []series) (low, high int) {
	low, high = math.MaxInt, math.MinInt
	for _, line := range lines {
		for _, r := range reports {
			exponent := int(math.Floor(math.Log10(line.value(r.Model))))
			low, high = min(low, exponent), max(high, exponent+1)
		}
	}
	return low, high
}

func label(svg *strings.Builder, x, y float64, anchor, colour, text string) {
	fmt.Fprintf(svg, `<text x="%.1f" y="%.1f" text-anchor="%s" fill="%s">%s</text>`+"\n", x, y, anchor, colour, html.EscapeString(text))
}
