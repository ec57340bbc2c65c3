package main

import (
	"encoding/hex"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/textfile"
)

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify CERT",
		Short: "Check a certificate offline",
		Long: `Check that a certificate's modulus is a product of exactly two distinct primes,
and that every listed party signed it. CERT may be '-' for standard input.

Anyone can make a valid certificate with parties of their own. --ceremony also
checks that this one is of the ceremony that you expect, and names who was absent.`,
		Example: "  biprime verify certificate.json --ceremony ceremony.toml",
		Args:    oneFile("the certificate"),
	}
	expected := addCeremonyFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print the result as one JSON object")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		certificate, err := readVerified(cmd, args[0])
		if err != nil {
			return err
		}
		warnings, err := expected.review(certificate, args[0])
		if err != nil {
			return err
		}
		report := newVerifyReport(certificate, expected, warnings)
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), report)
		}
		return report.print(cmd.OutOrStdout())
	}
	return cmd
}

// verifyReport describes a certificate that has passed every check.
type verifyReport struct {
	Valid           bool            `json:"valid"`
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
	Absent          []verifiedParty `json:"absent,omitempty"` // known only with --ceremony
	Warnings        []string        `json:"warnings"`
}

type verifiedParty struct {
	Name string `json:"name"`
	ID   string `json:"id"`
}

func newVerifyReport(c *cert.Certificate, expected *ceremonyFlag, warnings []string) verifyReport {
	digest := c.Digest()
	report := verifyReport{
		Valid:           true,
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
	fmt.Fprint(out, "\nIt shows that\n",
		"  - the modulus is a product of exactly two distinct primes, even if all cheated;\n",
		"  - these parties signed one account of how it was made.\n")
	if r.MatchesCeremony {
		fmt.Fprint(out, "  The parameters and parties match the ceremony file.\n")
	}
	fmt.Fprint(out, "It does not show\n",
		"  - that the primes are of equal size and known to nobody. That holds if one party\n",
		"    kept its share secret and the others followed the protocol;\n")
	if r.MatchesCeremony || r.Open {
		fmt.Fprint(out, "  - who is behind the peer IDs.\n")
	} else {
		fmt.Fprint(out, "  - who is behind the peer IDs. Compare them with those you trust, or use --ceremony.\n")
	}
	fmt.Fprintf(out, "\n%s\n", r.Notice)
	return out.Flush()
}
