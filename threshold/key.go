package threshold

import (
	"errors"
	"fmt"
	"math/big"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/shamir"
)

// key is the public side of a shared key.
type key struct {
	shamir.Scheme
	origin
	purpose string
	base    *big.Int // the x of the verification keys; nil in version 1
}

func keyOf(c *cert.Certificate) (key, error) {
	k := key{
		Scheme:  shamir.Scheme{Modulus: c.Modulus, Parties: len(c.Parties), Threshold: c.Ceremony.Threshold},
		purpose: c.Ceremony.Purpose,
	}
	if err := k.check(); err != nil {
		return key{}, err
	}
	k.origin = origin{c.Digest(), len(c.Chain()), c.Fingerprint()}
	if c.Version() == 1 {
		return k, nil
	}
	var ok bool
	if k.Scheme, ok = k.WithShareBits(c.ShareBits()); !ok || len(c.VerificationKeys) != k.Parties {
		return key{}, errors.New("the certificate's verification keys or dealers are incomplete")
	}
	k.base = c.TrialBase()
	return k, nil
}

func (k key) check() error {
	switch {
	case k.purpose != purposeSign && k.purpose != purposeDecrypt:
		return fmt.Errorf("the ceremony's purpose was %.40q, not sign or decrypt, so nobody has a share of a key", k.purpose)
	case k.Modulus == nil || k.Modulus.BitLen() < 512 || k.Modulus.BitLen() > 4096 || k.Modulus.BitLen()%8 != 0 || k.Modulus.Bit(0) == 0:
		return errors.New("the modulus must be odd, and of 512 to 4096 bits in whole bytes")
	case k.Threshold < 2 || k.Threshold > k.Parties || k.Parties > 256:
		return fmt.Errorf("a threshold of %d among %d parties is impossible", k.Threshold, k.Parties)
	}
	return nil
}

func (k key) equal(other key) bool {
	if k.version() != other.version() || k.Modulus.Cmp(other.Modulus) != 0 || (k.base != nil && k.base.Cmp(other.base) != 0) {
		return false
	}
	k.Modulus, k.base = other.Modulus, other.base
	return k == other
}

// version is that of the key's certificate, and so of its shares and partials.
func (k key) version() byte {
	if k.base == nil {
		return 1
	}
	return newestVersion
}

// size is the length in bytes of the modulus, a signature or a ciphertext.
func (k key) size() int { return k.Modulus.BitLen() / 8 }
