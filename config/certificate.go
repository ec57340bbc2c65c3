package config

import (
	"fmt"
	"slices"

	"github.com/biprime/biprime/cert"
)

// Describe returns the ceremony as a certificate states it. Where the threshold
// is all who take part and that number is not known yet, Threshold is 0, and
// the caller fills it in.
func (c Ceremony) Describe() cert.Ceremony {
	c = c.Normalized()
	return cert.Ceremony{
		Name: c.Name, Hash: c.Hash(), Bits: c.Bits, Protocol: c.Protocol, Purpose: c.Purpose,
		Threshold: c.Threshold, Open: c.OpenSize > 0, Invited: c.Size(), MinParties: c.MinParties,
	}
}

// CheckCertificate reports whether certificate is of this ceremony: the same
// parameters, and enough parties, all of them invited. It does not replace the
// certificate's own Verify, which checks the proof and the signatures.
func (c Ceremony) CheckCertificate(certificate *cert.Certificate) error {
	c = c.Normalized()
	want, got := c.Describe(), certificate.Ceremony
	present := len(certificate.Parties)
	if c.Purpose != PurposeModulus && want.Threshold == 0 {
		want.Threshold = present
	}
	for _, field := range []struct{ name, want, got string }{
		{"name", quote(want.Name), quote(got.Name)},
		{"bits", fmt.Sprint(want.Bits), fmt.Sprint(got.Bits)},
		{"protocol", quote(want.Protocol), quote(got.Protocol)},
		{"purpose", quote(want.Purpose), quote(got.Purpose)},
		{"open", fmt.Sprint(want.Open), fmt.Sprint(got.Open)},
		{"number of invited parties", fmt.Sprint(want.Invited), fmt.Sprint(got.Invited)},
		{"min_parties", fmt.Sprint(want.MinParties), fmt.Sprint(got.MinParties)},
		{"threshold", fmt.Sprint(want.Threshold), fmt.Sprint(got.Threshold)},
	} {
		if field.got != field.want {
			return fmt.Errorf("the certificate is of another ceremony: its %s is %s, not %s", field.name, field.got, field.want)
		}
	}
	if err := c.checkRoster(certificate); err != nil {
		return err
	}
	if err := c.checkHandover(certificate); err != nil {
		return err
	}
	if got.Hash != want.Hash {
		return fmt.Errorf("the certificate is of another ceremony: its hash is %x, not %x", got.Hash, want.Hash)
	}
	return nil
}

func (c Ceremony) checkRoster(certificate *cert.Certificate) error {
	roster := certificate.Parties
	if len(roster) < c.MinParties || len(roster) > c.Size() {
		return fmt.Errorf("the certificate has %d parties, and the ceremony needs %s", len(roster), span(c.MinParties, c.Size()))
	}
	if c.OpenSize > 0 {
		return nil
	}
	named := slices.Clone(certificate.Absent)
	for _, signer := range roster {
		named = append(named, cert.Invitee{Name: signer.Name, ID: signer.ID})
	}
	for _, party := range named {
		i := slices.IndexFunc(c.Parties, func(invited Party) bool { return invited.ID == party.ID })
		if i < 0 {
			return fmt.Errorf("the certificate lists %s (%s), whom the ceremony does not invite", quote(party.Name), party.ID)
		}
		if c.Parties[i].Name != party.Name {
			return fmt.Errorf("the certificate calls %s %s, and the ceremony calls it %q", party.ID, quote(party.Name), c.Parties[i].Name)
		}
	}
	return nil
}
