package threshold

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strings"

	"github.com/biprime/biprime/cert"
)

// A pool is the partials still in use, and the reasons why others are not.
type pool struct {
	key      key
	mask     crypto.Hash // of OAEP
	partials []*Partial
	skipped  []error
	dropped  []*Partial // the subjects of skipped
}

func newPool(c *cert.Certificate, k key, partials []*Partial) *pool {
	p := &pool{key: k, partials: slices.DeleteFunc(slices.Clone(partials), func(p *Partial) bool { return p == nil })}
	type answer struct {
		holder  int
		request request
		value   string
	}
	seen, lineage := map[answer]*Partial{}, lineageOf(c)
	p.skip(func(partial *Partial) string {
		if reason := lineage.disown(partial.origin); reason != "" {
			return reason
		}
		if partial.request.purpose() != k.purpose || partial.holder >= k.Parties || !k.IsUnit(partial.value) {
			return "is corrupt: no share of this key could have made it"
		}
		if k.version() >= 2 && !k.proves(partial, c.VerificationKeys[partial.holder]) {
			return fmt.Sprintf("is corrupt: it does not prove that holder %d's share made it", partial.Holder())
		}
		this := answer{partial.holder, partial.request, string(partial.value.Bytes())}
		if first := seen[this]; first != nil {
			return fmt.Sprintf("is a repeat of %s: both are from holder %d", first.name(), partial.Holder())
		}
		seen[this] = partial
		return ""
	})
	return p
}

// skip leaves out each partial for which fault has something to say.
func (p *pool) skip(fault func(*Partial) string) {
	var kept []*Partial
	for _, partial := range p.partials {
		if reason := fault(partial); reason != "" {
			p.skipped = append(p.skipped, errors.New(partial.name()+" "+reason))
			p.dropped = append(p.dropped, partial)
		} else {
			kept = append(kept, partial)
		}
	}
	p.partials = kept
}

// keepMessage reads the message once, under every hash that a partial names.
func (p *pool) keepMessage(message io.Reader) error {
	if p.key.purpose == purposeDecrypt {
		file, err := io.ReadAll(io.LimitReader(message, maxCiphertextFile+1))
		if err == nil {
			file, err = p.key.decodeCiphertext(file)
		}
		if err != nil {
			return fmt.Errorf("reading the ciphertext: %w", err)
		}
		message = bytes.NewReader(file)
	}
	hashes := map[crypto.Hash]hash.Hash{}
	var writers []io.Writer
	for _, partial := range p.partials {
		if h := partial.request.hash; hashes[h] == nil {
			hashes[h] = h.New()
			writers = append(writers, hashes[h])
		}
	}
	if _, err := io.Copy(io.MultiWriter(writers...), message); err != nil {
		return fmt.Errorf("reading the message: %w", err)
	}
	p.skip(func(partial *Partial) string {
		if r := partial.request; !bytes.Equal(r.digest(), hashes[r.hash].Sum(nil)) {
			return "is for another " + r.subject() + " than the one given"
		}
		return ""
	})
	return nil
}

// keepMajority keeps the partials for the request that most holders answered.
func (p *pool) keepMajority() error {
	groups := map[request][]*Partial{}
	for _, partial := range p.partials {
		groups[partial.request] = append(groups[partial.request], partial)
	}
	var best *Partial
	most := 0
	for _, partial := range p.partials {
		group := groups[partial.request]
		if partial != group[0] {
			continue
		}
		count := countHolders(group)
		if min(count, most) >= p.key.Threshold {
			return fmt.Errorf("there are enough partials for two different results, that of %s and that of %s; give one set only",
				best.name(), partial.name())
		}
		if count > most {
			best, most = partial, count
		}
	}
	p.skip(func(partial *Partial) string {
		switch r, want := partial.request, best.request; {
		case r.scheme() != want.scheme():
			return fmt.Sprintf("uses %s, but %s uses %s", r.scheme(), best.name(), want.scheme())
		case r != want:
			return fmt.Sprintf("is for another %s than %s", r.subject(), best.name())
		}
		return ""
	})
	return nil
}

// skipSecondAnswers explains why two partials count as one.
func (p *pool) skipSecondAnswers() {
	first := map[int]*Partial{}
	p.skip(func(partial *Partial) string {
		if other := first[partial.holder]; other != nil {
			return fmt.Sprintf("and %s differ, but both claim to be from holder %d", other.name(), partial.Holder())
		}
		first[partial.holder] = partial
		return ""
	})
}

// These keep an error about thousands of partials readable.
const (
	maxListed = 8   // with their reasons
	maxNamed  = 256 // one for each holder
)

// explain adds to err why partials were left out.
func (p *pool) explain(err error) error {
	for i, reason := range p.skipped {
		if i == maxListed {
			return fmt.Errorf("%w; %d more were left out%s", err, len(p.skipped)-i, names(p.dropped[i:]))
		}
		err = fmt.Errorf("%w; %w", err, reason)
	}
	return err
}

func names(partials []*Partial) string {
	if len(partials) == 0 {
		return ""
	}
	var list []string
	for _, partial := range partials[:min(len(partials), maxNamed)] {
		list = append(list, partial.name())
	}
	if len(partials) > maxNamed {
		list = append(list, "…")
	}
	return " (" + strings.Join(list, ", ") + ")"
}

func countHolders(partials []*Partial) int {
	holders := map[int]bool{}
	for _, partial := range partials {
		holders[partial.holder] = true
	}
	return len(holders)
}
