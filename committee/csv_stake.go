package committee

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
)

// A notation is how a locale writes a whole number: perhaps with its digits in
// groups, perhaps with a fraction of zeros.
type notation struct {
	thousands, point string
	whole            *regexp.Regexp
}

var (
	notations = [...]notation{newNotation(",", "."), newNotation(".", ",")}

	// Such as 1.234, which is a whole number in one notation only, or 1.000,
	// which is a different one in each.
	ambiguous  = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	scientific = regexp.MustCompile(`^[\d.,]+[eE][-+]?\d+$`)
)

func newNotation(thousands, point string) notation {
	// The marks do not mix, since the comma of 1 234,567 is a decimal one.
	grouped := `[1-9]\d{0,2}(?:(?:[` + thousands + `]\d{3})+|(?:[\pZ'’_]\d{3})+)`
	indian := `[1-9]\d?(?:,\d{2})+,\d{3}`
	return notation{thousands, point, regexp.MustCompile(`^(\d+|` + grouped + `|` + indian + `)(?:[` + point + `]0+)?$`)}
}

// read returns nil unless text is a whole number in this notation.
func (n notation) read(text string) *big.Int {
	match := n.whole.FindStringSubmatch(text)
	if match == nil || strings.Contains(match[1], n.point) {
		return nil
	}
	digits := strings.FieldsFunc(match[1], func(r rune) bool { return r < '0' || r > '9' })
	number, _ := new(big.Int).SetString(strings.Join(digits, ""), 10)
	return number
}

// provenSeparators returns the marks that some stake has twice, as 1,234,567
// does. Such a mark is no decimal point.
func provenSeparators(rows []row) (marks string) {
	for _, n := range notations {
		for _, row := range rows {
			if strings.Count(row.cells[stakeColumn], n.thousands) > 1 {
				marks += n.thousands
				break
			}
		}
	}
	return marks
}

// parseStake never guesses. thousands is what provenSeparators found.
func parseStake(cell, thousands string) (*big.Int, error) {
	text := strings.TrimLeft(cell, "'+") // the apostrophe marks a cell as text
	for _, n := range notations {
		if stake := n.read(text); stake != nil && (!ambiguous.MatchString(text) || thousands == n.thousands && strings.Contains(text, thousands)) {
			return stake, nil
		}
	}
	switch {
	case cell == "":
		return nil, errors.New("the stake is missing: write 0 for a validator that has none")
	case ambiguous.MatchString(text):
		return nil, fmt.Errorf("stake %q is ambiguous, as its %q may mark thousands or a fraction: write a whole number in plain digits", cell, text[len(text)-4])
	case scientific.MatchString(text):
		return nil, fmt.Errorf("stake %.80q is in scientific notation, and may have lost digits: export the pool again, with the stakes as text", cell)
	case strings.HasPrefix(text, "-"):
		return nil, fmt.Errorf("stake %.80q is negative", cell)
	}
	return nil, fmt.Errorf("stake %.80q is not a whole number: write it in plain digits, in the ledger's smallest unit", cell)
}
