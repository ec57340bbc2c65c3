package cert

import (
	"errors"
	"strings"
)

// Version is that of the certificate's format: 2 if it has a size proof or a
// previous certificate, and otherwise 1. The signatures cover it.
func (c *Certificate) Version() int {
	if c.Previous == nil && len(c.Proof.SizeChallenge) == 0 && len(c.Proof.SizeResponses) == 0 {
		return 1
	}
	return 2
}

// Caveats says in words where a valid certificate falls short of this claim: if
// one signer is honest, the others cannot factor the modulus, whatever they did
// (for a key, unless Threshold of them collude). It is empty for version 2 made
// by the protocol "sieve". A resharing mends no caveat of the first certificate.
// It does not look at Bits or Purpose: check those yourself.
func (c *Certificate) Caveats() []string {
	var caveats []string
	if c.Chain()[0].Version() == 1 {
		subject := "this is"
		if c.Previous != nil {
			subject = "the key began with"
		}
		caveats = append(caveats, subject+" a version 1 certificate: it does not show that both primes are large, "+
			"and its modulus is safe only if every party followed the protocol")
	}
	if c.Ceremony.Protocol == protocolClassic {
		caveats = append(caveats, "the protocol classic keeps the factors secret only if every party followed it; "+
			"against parties that cheat, use sieve")
	}
	return caveats
}

// VerifyStrict is Verify, but also refuses a certificate that has Caveats. It too
// accepts any Bits and Purpose.
func (c *Certificate) VerifyStrict() error {
	if err := c.Verify(); err != nil {
		return err
	}
	if caveats := c.Caveats(); len(caveats) > 0 {
		return errors.New("valid, but not version 2 made by sieve: " + strings.Join(caveats, "; and "))
	}
	return nil
}
