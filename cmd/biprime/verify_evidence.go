package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/internal/textfile"
)

// evidenceReport describes evidence that has passed every check. It has no field
// "valid", which a program might take for a certificate's.
type evidenceReport struct {
	Ceremony        string    `json:"ceremony_hash"`
	MatchesCeremony bool      `json:"matches_ceremony_file"`
	Guilty          []culprit `json:"guilty"`
}

type culprit struct {
	Name   string        `json:"name,omitempty"` // known only with --ceremony
	ID     string        `json:"id"`
	Kind   evidence.Kind `json:"kind"`
	Charge string        `json:"charge"`
}

// verifyEvidence checks an evidence file, or two certificates of one ceremony.
func verifyEvidence(cmd *cobra.Command, paths []string, expected *ceremonyFlag, asJSON bool) error {
	if err := checkOneStdin(paths...); err != nil {
		return err
	}
	found, err := readEvidence(cmd, paths)
	if err != nil {
		return err
	}
	var c config.Ceremony
	report := evidenceReport{MatchesCeremony: cmd.Flags().Changed("ceremony")}
	if report.MatchesCeremony {
		file, err := config.Load(expected.path)
		if err != nil {
			return err
		}
		c = file.Normalized()
	}
	for _, e := range found {
		verdict, err := e.Verify()
		if err != nil {
			return inputError(paths[0], fmt.Errorf("it proves nothing: %w", err))
		}
		if report.MatchesCeremony && verdict.Ceremony != c.Hash() {
			return inputError(paths[0], fmt.Errorf("the evidence is of another ceremony: its hash is %x, not %x", verdict.Ceremony, c.Hash()))
		}
		guilty, members := culprit{ID: e.Culprit.String(), Kind: e.Kind, Charge: verdict.Charge}, c.Members()
		if i := slices.IndexFunc(members, func(p config.Party) bool { return p.ID == e.Culprit }); i >= 0 {
			guilty.Name = members[i].Name
		}
		report.Ceremony, report.Guilty = hex.EncodeToString(verdict.Ceremony[:]), append(report.Guilty, guilty)
	}
	if asJSON {
		return printJSON(cmd.OutOrStdout(), report)
	}
	return report.print(cmd.OutOrStdout())
}

func readEvidence(cmd *cobra.Command, paths []string) ([]*evidence.Evidence, error) {
	if len(paths) == 2 {
		return compareCertificates(cmd, paths)
	}
	data, err := readInput(cmd, paths[0], evidence.MaxSize)
	if err != nil {
		return nil, err
	}
	e, err := evidence.Parse(data)
	if _, notCertificate := cert.Parse(data); err != nil && notCertificate == nil {
		err = errors.New("it is a certificate; check it without --evidence, or name a second one of the same ceremony")
	}
	return []*evidence.Evidence{e}, inputError(paths[0], err)
}

func compareCertificates(cmd *cobra.Command, paths []string) ([]*evidence.Evidence, error) {
	var pair [2]*cert.Certificate
	for i, path := range paths {
		var err error
		if pair[i], err = readVerified(cmd, path); err != nil {
			return nil, err
		}
	}
	found, err := evidence.Compare(pair[0], pair[1])
	switch {
	case err != nil:
		return nil, fmt.Errorf("they prove nothing: %w", err)
	case pair[0].Digest() == pair[1].Digest():
		return nil, errors.New("they prove nothing: they are the same certificate")
	case len(found) == 0:
		return nil, errors.New("they prove nothing: the ceremony may have been run again from the start")
	}
	return found, nil
}

func (r evidenceReport) print(w io.Writer) error {
	var text strings.Builder
	text.WriteString("The evidence holds.\n\n")
	for _, g := range r.Guilty {
		who := g.ID
		if g.Name != "" {
			who = fmt.Sprintf("%s (%s)", g.Name, g.ID)
		}
		fmt.Fprintf(&text, "  %s\n", textfile.Printable(who+" "+g.Charge+"."))
	}
	if r.MatchesCeremony {
		text.WriteString("\nThat was in the ceremony of this file.\n")
	} else {
		fmt.Fprintf(&text, "\nThat was in the ceremony with the hash %s.\nAnyone can cheat in a ceremony of their own: use --ceremony to see that it is yours.\n", r.Ceremony)
	}
	_, err := io.WriteString(w, text.String())
	return err
}
