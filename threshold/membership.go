package threshold

import (
	"errors"
	"fmt"

	"github.com/biprime/biprime/cert"
)

// Check returns nil only if the share belongs to the certificate, which it
// trusts, so verify that first. The secret must give the holder's verification
// key. A version 1 certificate has none, so there Check compares only the
// certificate's digest and the public facts.
func (s *Share) Check(c *cert.Certificate) error {
	if s.secret == nil {
		return errWiped
	}
	k, err := keyOf(c)
	if err != nil {
		return err
	}
	if reason := lineageOf(c).disown(s.key.origin); reason != "" {
		return errors.New("the share " + reason)
	}
	if !s.key.equal(k) {
		return fmt.Errorf("%w: the share names this certificate, but differs from it about the key", ErrDamaged)
	}
	if k.base != nil && !k.Fits(s.secret, k.base, c.VerificationKeys[s.holder]) {
		return fmt.Errorf("%w: the secret does not give holder %d's verification key", ErrDamaged, s.Holder())
	}
	return nil
}

// origin is how a share or a partial names its certificate.
type origin struct {
	certificate [32]byte // its digest
	generation  int      // its place in the key's chain, from 1
	fingerprint string   // the key's; a version 1 partial lacks it
}

// lineage is the origins of a key's generations, up to the one in use.
type lineage []origin

func lineageOf(c *cert.Certificate) (l lineage) {
	for i, generation := range c.Chain() {
		l = append(l, origin{generation.Digest(), i + 1, c.Fingerprint()})
	}
	return l
}

// disown continues a sentence about a share or partial that is not of the last
// generation. It returns "" for one that is.
func (l lineage) disown(o origin) string {
	now := l[len(l)-1]
	switch {
	case o.certificate == now.certificate:
		return ""
	case o.generation >= 1 && o.generation < now.generation && o.certificate == l[o.generation-1].certificate,
		o.generation > now.generation && o.fingerprint == now.fingerprint:
		return fmt.Sprintf("is of generation %d of this key, and the certificate of generation %d: shares of different generations do not combine",
			o.generation, now.generation)
	case o.fingerprint == now.fingerprint:
		return "is for this modulus, but from another sharing than the certificate's: perhaps one that never finished"
	}
	return "is for another key"
}
