package main

import (
	"encoding/hex"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/textfile"
)

// verifyReport describes a certificate that has passed every check.
type verifyReport struct {
	Valid           bool            `json:"valid"`
	Version         int             `json:"version"`
	Caveats         []string        `json:"caveats"`
	Modulus         string          `json:"modulus"`
	Bits            int             `json:"bits"`
	Fingerprint     string          `json:"fingerprint"`
	Digest          string          `json:"digest"`
	Ceremony        string          `json:"ceremony"`
	MatchesCeremony bool            `json:"matches_ceremony_file"`
	Protocol        string          `json:"protocol"`
	Purpose         string          `json:"purpose"`
	Threshold       int             `json:"threshold"`
	Notice          string          `json:"notice"`
	Open            bool            `json:"open"`
	Invited         int             `json:"invited"`
	Parties         int             `json:"parties"`
	Signers         []verifiedParty `json:"signers"`
	Absent          []verifiedParty `json:"absent,omitempty"`
	Warnings        []string        `json:"warnings"`
	Chain           []generation    `json:"chain,omitempty"` // of a key that has been reshared

	sizeProven bool
}

type verifiedParty struct {
	Name string `json:"name"`
	ID   string `json:"id"`
}

func newVerifyReport(c *cert.Certificate, expected *ceremonyFlag, warnings []string) verifyReport {
	digest := c.Digest()
	report := verifyReport{
		Valid:           true,
		Version:         c.Version(),
		Caveats:         append([]string{}, c.Caveats()...),
		Modulus:         c.Modulus.Text(16),
		Bits:            c.Ceremony.Bits,
		Fingerprint:     c.Fingerprint(),
		Digest:          hex.EncodeToString(digest[:]),
		Ceremony:        c.Ceremony.Name,
		MatchesCeremony: expected.file != nil,
		Protocol:        c.Ceremony.Protocol,
		Purpose:         c.Ceremony.Purpose,
		Threshold:       c.Ceremony.Threshold,
		Notice:          c.Notice(),
		Open:            c.Ceremony.Open,
		Invited:         c.Ceremony.Invited,
		Parties:         len(c.Parties),
		Warnings:        warnings,
		Chain:           generationsOf(c),
		sizeProven:      c.Chain()[0].Version() > 1,
	}
	for _, party := range c.Parties {
		report.Signers = append(report.Signers, verifiedParty{party.Name, party.ID.String()})
	}
	for _, party := range expected.absent(c) {
		report.Absent = append(report.Absent, verifiedParty{party.Name, party.ID.String()})
	}
	return report
}

func (r verifyReport) print(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "The certificate is valid.\n\n")
	fmt.Fprintf(out, "  Version\t%d\n", r.Version)
	fmt.Fprintf(out, "  Ceremony\t%s (%s)\n", textfile.Printable(r.Ceremony), r.Protocol)
	fmt.Fprintf(out, "  Modulus\t%d bits, fingerprint %s\n", r.Bits, r.Fingerprint)
	if r.Threshold > 0 {
		fmt.Fprintf(out, "  Purpose\t%s, by any %d of %d\n", r.Purpose, r.Threshold, r.Parties)
	} else {
		fmt.Fprintf(out, "  Purpose\t%s\n", r.Purpose)
	}
	fmt.Fprintf(out, "  Parties\t%d of %d signed\n\n", r.Parties, r.Invited)
	for i, party := range r.Signers {
		fmt.Fprintf(out, "  %d\t%s\t%s\n", i+1, party.ID, textfile.Printable(party.Name))
	}
	for _, party := range r.Absent {
		fmt.Fprintf(out, "  -\t%s\t%s (absent)\n", party.ID, textfile.Printable(party.Name))
	}
	printChain(out, r.Chain)
	r.printClaims(out)
	fmt.Fprintf(out, "\n%s\n", r.Notice)
	return out.Flush()
}

// printClaims must say no more than docs/security.md does.
func (r verifyReport) printClaims(out io.Writer) {
	fmt.Fprint(out, "\nIt shows, even if all cheated, that\n",
		"  - the modulus is a product of exactly two distinct primes;\n")
	if r.sizeProven {
		fmt.Fprint(out, "  - both primes are large;\n")
	}
	fmt.Fprint(out, "  - these peers signed it.\n")
	if r.MatchesCeremony {
		fmt.Fprint(out, "  The parameters and parties match the ceremony file.\n")
	}
	fmt.Fprint(out, "It does not show\n")
	if !r.sizeProven {
		fmt.Fprint(out, "  - that both primes are large;\n")
	}
	if len(r.Caveats) == 0 {
		fmt.Fprint(out, "  - that nobody knows the primes. That holds if one signer is honest, by an\n",
			"    argument that nobody has audited;\n")
	} else {
		fmt.Fprint(out, "  - that nobody knows the primes. That holds only if all followed the protocol,\n",
			"    and one kept its share secret;\n")
	}
	if r.Chain != nil {
		fmt.Fprint(out, "  - that later signers help with that: only those of generation 1 count;\n",
			"  - that the earlier shares were destroyed, or that the key was not also reshared to others;\n")
	}
	if r.MatchesCeremony || r.Open {
		fmt.Fprint(out, "  - who is behind the peer IDs.\n")
	} else {
		fmt.Fprint(out, "  - who is behind the peer IDs. Compare them with those you trust, or use --ceremony.\n")
	}
}
