package threshold

import (
	"bytes"
	"cmp"
	"crypto"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strings"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/arith/words"
)

// CombineOptions are Combine's optional inputs.
type CombineOptions struct {
	// Message, if set, is the message or ciphertext that the partials must be for.
	// Without it, the result answers whatever enough partials agree on.
	Message io.Reader
	// MGF1 is the hash in the mask of an OAEP ciphertext: SHA256 (if zero), or
	// SHA1, which Java's OAEPWithSHA-256AndMGF1Padding uses by default.
	MGF1 crypto.Hash
}

// Result is what partials combine to.
type Result struct {
	Output  []byte  // the signature or the plaintext
	Skipped []error // why each unusable partial was left out, by its name

	// What the partials were for: the digest of the message or of the binary
	// ciphertext, its hash, and the padding, which is "oaep" for a plaintext.
	Digest  []byte
	Hash    crypto.Hash
	Padding Padding
}

// Combine turns partials into a signature or a plaintext, and checks it against
// the public key. It trusts c, so verify that first.
//
// Given more partials than the threshold, it leaves out those that are repeated,
// wrong, or for another key or message. A wrong value shows only when combined,
// so Combine tries sets of partials in turn, up to a limit that always suffices
// for one wrong value. Holders who collude can get an honest partial left out in
// place of theirs, but can never cause a wrong result.
func Combine(c *cert.Certificate, partials []*Partial, opts CombineOptions) (*Result, error) {
	k, err := keyOf(c)
	if err != nil {
		return nil, err
	}
	pool := newPool(k, partials)
	if pool.mask = cmp.Or(opts.MGF1, crypto.SHA256); pool.mask != crypto.SHA256 && pool.mask != crypto.SHA1 {
		return nil, fmt.Errorf("the hash of MGF1 must be SHA-256 or SHA-1, not %s", opts.MGF1)
	}
	if opts.Message != nil {
		if err := pool.keepMessage(opts.Message); err != nil {
			return nil, err
		}
	}
	return pool.combine()
}

// A pool is the partials still in use, and the reasons why others are not.
type pool struct {
	key      key
	mask     crypto.Hash // of OAEP
	partials []*Partial
	skipped  []error
}

func newPool(k key, partials []*Partial) *pool {
	p := &pool{key: k, partials: slices.DeleteFunc(slices.Clone(partials), func(p *Partial) bool { return p == nil })}
	type answer struct {
		holder  int
		request request
		value   string
	}
	seen := map[answer]*Partial{}
	p.skip(func(partial *Partial) string {
		if partial.certificate != k.certificate {
			return "is for another key"
		}
		if partial.request.purpose() != k.purpose || partial.holder >= k.Parties || !k.IsUnit(partial.value) {
			return "is corrupt: no share of this key could have made it"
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

func (p *pool) combine() (*Result, error) {
	if err := p.keepMajority(); err != nil {
		return nil, err
	}
	if have := countHolders(p.partials); have < p.key.Threshold {
		p.skipSecondAnswers()
		givers := "none"
		if have > 0 {
			givers = fmt.Sprintf("only %d", have)
		}
		return nil, p.explain(fmt.Errorf("%w: the key needs %d holders, but %s gave a usable one%s",
			ErrTooFew, p.key.Threshold, givers, names(p.partials)))
	}
	r := p.partials[0].request
	x, err := p.key.target(r)
	if err != nil {
		return nil, err
	}
	root, err := p.findRoot(x)
	if err != nil {
		return nil, p.explain(err)
	}
	defer words.Wipe(root)
	output := root.FillBytes(make([]byte, p.key.size()))
	if r.padding == oaep {
		defer clear(output)
		if output, err = decodeOAEP(output, p.mask); err != nil {
			return nil, err
		}
	}
	return &Result{Output: output, Skipped: p.skipped, Digest: r.digest(), Hash: r.hash, Padding: r.padding}, nil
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

// maxListed keeps an error about hundreds of partials readable.
const maxListed = 8

// explain adds to err why partials were left out.
func (p *pool) explain(err error) error {
	for i, reason := range p.skipped {
		if i == maxListed {
			return fmt.Errorf("%w; %d more were left out", err, len(p.skipped)-i)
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
	for _, partial := range partials[:min(len(partials), maxListed)] {
		list = append(list, partial.name())
	}
	if len(partials) > maxListed {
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
