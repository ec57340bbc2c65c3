package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify CERT",
		Short: "Check a certificate offline",
		Long: `Check that a certificate's modulus is a product of exactly two distinct primes,
that both are large (from version 2 on), and that every listed party signed it.
CERT may be '-' for standard input.

Anyone can make a valid certificate with parties of their own. --ceremony also
checks that this one is of the ceremony that you expect, and names who was absent.

With --evidence, check a proof that a party cheated instead: a file that join wrote,
or two certificates of one ceremony. The exit status is 0 only if it names a culprit.`,
		Example: "  biprime verify certificate.json --ceremony ceremony.toml\n" +
			"  biprime verify --evidence evidence-12D3KooW….json --ceremony ceremony.toml\n" +
			"  biprime verify --evidence certificate.json other-certificate.json",
	}
	expected := addCeremonyFlag(cmd)
	strict := cmd.Flags().Bool("strict", false, "refuse a certificate that is not version 2, made by sieve")
	asJSON := cmd.Flags().Bool("json", false, "print the result as one JSON object")
	proof := cmd.Flags().String("evidence", "", "check the proof of guilt in `FILE`, or that certificate against CERT")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("evidence") && len(args) == 0 {
			return nil
		}
		return oneFile("the certificate")(cmd, args)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("evidence") {
			return verifyEvidence(cmd, append([]string{*proof}, args...), expected, *asJSON)
		}
		certificate, err := readVerified(cmd, args[0])
		if err != nil {
			return err
		}
		if caveats := certificate.Caveats(); *strict && len(caveats) > 0 {
			return inputError(args[0], fmt.Errorf("valid, but --strict refuses it: %s", strings.Join(caveats, "; and ")))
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
