package threshold

import (
	"cmp"
	"crypto"
	"fmt"
	"io"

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
// It names and leaves out partials that are repeated, wrong, or for another key,
// generation or message. A name points at a file, not at a person: anyone can
// write a wrong partial under another's number.
//
// From version 2 on, a wrong value fails its proof. In version 1 it shows only
// when combined, so Combine tries sets of partials in turn, up to a limit that
// always suffices for one wrong value. There, holders who collude can get an
// honest partial left out in place of theirs. Nobody can cause a wrong result.
func Combine(c *cert.Certificate, partials []*Partial, opts CombineOptions) (*Result, error) {
	k, err := keyOf(c)
	if err != nil {
		return nil, err
	}
	pool := newPool(c, k, partials)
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
