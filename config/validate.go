package config

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	minBits, maxBits, bitsStep = 512, 4096, 256
	minSize, maxSize           = 2, 256
	maxNameLength              = 64 // in characters
)

// fieldError is a broken rule, with the place that Parse turns into a line.
type fieldError struct {
	party   int // counted from 1, on through the dealers; 0 for a key outside the parties
	key     string
	message string
}

func (e *fieldError) Error() string { return e.message }

func invalid(key, format string, args ...any) *fieldError {
	return &fieldError{key: key, message: fmt.Sprintf(format, args...)}
}

// Validate reports the first rule that the ceremony breaks, and what is allowed.
func (c Ceremony) Validate() error {
	if err := c.validate(); err != nil {
		return err
	}
	return nil
}

func (c Ceremony) validate() *fieldError {
	c = c.withDefaults()
	for _, check := range []func() *fieldError{c.checkReshare, c.checkParameters, c.checkSize, c.checkThreshold, c.checkParties, c.checkGrowth} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (c Ceremony) checkParameters() *fieldError {
	switch {
	case c.Bits < minBits || c.Bits > maxBits || c.Bits%bitsStep != 0:
		return invalid("bits", "bits must be %d to %d in steps of %d, not %d", minBits, maxBits, bitsStep, c.Bits)
	case c.Protocol != ProtocolSieve && c.Protocol != ProtocolClassic:
		return invalid("protocol", "protocol must be sieve or classic, not %s", quote(c.Protocol))
	case c.Purpose != PurposeModulus && c.Purpose != PurposeSign && c.Purpose != PurposeDecrypt:
		return invalid("purpose", "purpose must be modulus, sign or decrypt, not %s", quote(c.Purpose))
	case c.Purpose == PurposeDecrypt && c.Bits == minBits:
		return invalid("bits", "purpose decrypt needs at least %d bits: OAEP with SHA-256 does not fit in %d", minBits+bitsStep, c.Bits)
	}
	return checkName("the ceremony's name", c.Name)
}

func (c Ceremony) checkSize() *fieldError {
	size := c.Size()
	majority := size/2 + 1
	switch {
	case len(c.Parties) > 0 && c.OpenSize != 0:
		return invalid("parties", "a ceremony either lists its parties or is open to a number of them, not both")
	case size < minSize || size > maxSize:
		return invalid("parties", "a ceremony needs %d to %d parties, not %d", minSize, maxSize, size)
	case c.MinParties < majority || c.MinParties > size:
		return invalid("min_parties", "min_parties must be %s, not %d: only a majority of the %d parties may go on, or a partition could yield two certificates",
			span(majority, size), c.MinParties, size)
	}
	return nil
}

func (c Ceremony) checkThreshold() *fieldError {
	switch {
	case c.Threshold == 0:
		return nil
	case c.Purpose == PurposeModulus:
		return invalid("threshold", "threshold needs purpose sign or decrypt: purpose modulus keeps no key")
	case c.Threshold >= minSize && c.Threshold <= c.MinParties:
		return nil
	case c.MinParties < c.Size():
		return invalid("threshold", "threshold must be %s, not %d: with min_parties, only %d may take part",
			span(minSize, c.MinParties), c.Threshold, c.MinParties)
	}
	return invalid("threshold", "threshold must be %s for %d parties, not %d", span(minSize, c.Size()), c.Size(), c.Threshold)
}

func (c Ceremony) checkParties() *fieldError {
	members := slices.Concat(c.Parties, c.Dealers)
	for i, party := range members {
		if err := checkParty(party, members[:i]); err != nil {
			err.party = i + 1
			return err
		}
	}
	return nil
}

// Validate reports whether a ceremony can have the party, whoever the others are.
func (p Party) Validate() error {
	alone := Ceremony{Parties: []Party{p}}.withDefaults()
	if err := alone.checkParties(); err != nil {
		return err
	}
	return nil
}

func checkParty(party Party, earlier []Party) *fieldError {
	if err := checkName("a party's name", party.Name); err != nil {
		return err
	}
	if _, err := parseID(party.ID.String()); err != nil {
		return invalid("id", "party %q has no valid peer ID", party.Name)
	}
	for _, other := range earlier {
		if other.ID == party.ID {
			return invalid("id", "duplicate party: %q has the same peer ID as %q", party.Name, other.Name)
		}
		if strings.EqualFold(other.Name, party.Name) {
			return invalid("name", "duplicate party: two parties are named %q", party.Name)
		}
	}
	return nil
}

func checkName(what, name string) *fieldError {
	switch {
	case name == "":
		return invalid("name", "%s is empty", what)
	case utf8.RuneCountInString(name) > maxNameLength:
		return invalid("name", "%s is longer than %d characters", what, maxNameLength)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unprintable):
		return invalid("name", "%s, %+q, has a control or invisible character", what, name)
	}
	return nil
}

// unprintable excepts the two joiners, which Persian and emoji are spelled with.
func unprintable(r rune) bool {
	return !unicode.IsGraphic(r) && !unicode.Is(unicode.Join_Control, r)
}

func span(low, high int) string {
	if low == high {
		return fmt.Sprint(low)
	}
	return fmt.Sprintf("%d to %d", low, high)
}

// quote makes a user's text short and safe enough for a message.
func quote(text string) string {
	const limit = 160
	if utf8.RuneCountInString(text) > limit {
		return fmt.Sprintf("%.*q...", limit, text)
	}
	return fmt.Sprintf("%q", text)
}
