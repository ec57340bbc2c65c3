package bench

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

// Bandwidth is in bits a second, and 0 for no limit. It serves as a flag.
type Bandwidth float64

var bandwidthForm = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?([kKmMgG])(?:bit(?:/s)?|bps)$`)

// Set takes only bits, so that nobody is off by a factor of eight.
func (b *Bandwidth) Set(text string) error {
	parts := bandwidthForm.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return errors.New("write bits a second with a unit, such as 500kbit, 20Mbit or 1Gbit")
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	if *b = Bandwidth(number * map[string]float64{"k": 1e3, "m": 1e6, "g": 1e9}[strings.ToLower(parts[2])]); err != nil || *b < 1e5 {
		return errors.New("it must be at least 100kbit")
	}
	return nil
}

func (b *Bandwidth) String() string {
	if *b == 0 {
		return ""
	}
	return strconv.FormatFloat(float64(*b)/1e6, 'f', -1, 64) + " Mbit/s"
}

// Type names the flag's value in the help.
func (*Bandwidth) Type() string { return "rate" }
