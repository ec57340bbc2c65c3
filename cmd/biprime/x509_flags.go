package main

import (
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/authority"
	"github.com/biprime/biprime/threshold"
)

// draftFlags are what the subcommands of x509 have in common.
type draftFlags struct {
	cmd                 *cobra.Command
	certificate, issuer string
	readOptions         func() (threshold.SignOptions, error)
	result              *resultFile
}

func addDraftFlags(cmd *cobra.Command) *draftFlags {
	f := &draftFlags{cmd: cmd, readOptions: addSignatureFlags(cmd), result: addResultFlag(cmd)}
	cmd.Flags().StringVar(&f.certificate, "cert", "", "the key's certificate `FILE`, from its ceremony (required)")
	return f
}

func (f *draftFlags) addIssuer() {
	f.cmd.Flags().StringVar(&f.issuer, "issuer", "", "the key's own X.509 certificate `FILE` (required)")
}

// run writes the request that draft makes, once validate has passed the other flags.
func (f *draftFlags) run(validate func() error, draft func(authority.Authority) (*authority.Request, error)) error {
	if err := validate(); err != nil {
		return usageError(err)
	}
	a, err := f.authority()
	if err != nil {
		return err
	}
	request, err := draft(a)
	if err != nil {
		return err
	}
	if err := f.result.write(request.Marshal(), 0o644); err != nil {
		return err
	}
	tell(f.cmd, "info", "Any %d holders can now sign this request for %s:", a.Key.Ceremony.Threshold, request.Summary().Title())
	tellSummary(f.cmd, request.Summary())
	return nil
}

func (f *draftFlags) authority() (a authority.Authority, err error) {
	switch {
	case f.certificate == "":
		return a, usageError(errors.New("--cert CERT is required"))
	case f.issuer == "" && f.cmd.Flag("issuer") != nil:
		return a, usageError(errors.New("--issuer FILE is required"))
	}
	if a.Signature, err = f.readOptions(); err != nil {
		return a, err
	}
	if err := f.result.check(); err != nil {
		return a, err
	}
	if a.Key, err = readVerified(f.cmd, f.certificate); err != nil {
		return a, err
	}
	for _, warning := range warningsOf(a.Key, nil) {
		tell(f.cmd, "warn", "%s: %s", inputName(f.certificate), warning)
	}
	if f.issuer == "" {
		return a, nil
	}
	chain, err := readX509(f.cmd, f.issuer, authority.ParseCertificates)
	for _, c := range chain {
		if a.Issuer == nil || (!isFor(a.Issuer, a) && isFor(c, a)) {
			a.Issuer = c
		}
	}
	return a, err
}

func isFor(c *x509.Certificate, a authority.Authority) bool {
	return a.Key.PublicKey().Equal(c.PublicKey)
}

func readX509[T any](cmd *cobra.Command, path string, parse func([]byte) (T, error)) (parsed T, err error) {
	data, err := readInput(cmd, path, authority.MaxFileSize)
	if err != nil {
		return parsed, err
	}
	parsed, err = parse(data)
	return parsed, inputError(path, err)
}

// profileFlags fill in a profile.
type profileFlags struct {
	authority.Profile
	cmd        *cobra.Command
	notBefore  string
	pathLength int
}

func addProfileFlags(cmd *cobra.Command) *profileFlags {
	p := &profileFlags{cmd: cmd}
	cmd.Flags().StringVar(&p.Subject, "subject", "", "the distinguished `NAME`, as CN=Example,O=Org or /O=Org/CN=Example")
	return p
}

func (p *profileFlags) addSubjectKind(namesDefault string) {
	p.cmd.Flags().BoolVar(&p.CA, "ca", false, "the subject is to be a CA")
	p.cmd.Flags().StringSliceVar(&p.Names, "san", nil, "alternative `NAMES`: hosts, IP addresses, e-mail addresses or URIs"+namesDefault)
}

func (p *profileFlags) addValidity(daysDefault, pathDefault string) {
	flags := p.cmd.Flags()
	flags.IntVar(&p.Days, "days", 0, "valid for `N` days (default: "+daysDefault+")")
	flags.StringVar(&p.notBefore, "not-before", "", "valid from this `TIME`, as 2030-01-31 in UTC or in RFC 3339 (default: five minutes ago)")
	flags.IntVar(&p.pathLength, "path-length", 0, "at most `N` more CAs may follow this CA (default: "+pathDefault+")")
}

func (p *profileFlags) read() (err error) {
	if p.cmd.Flags().Changed("path-length") {
		p.PathLength = &p.pathLength
	}
	if p.notBefore != "" {
		if p.NotBefore, err = time.Parse(time.DateOnly, p.notBefore); err != nil {
			p.NotBefore, err = time.Parse(time.RFC3339, p.notBefore)
		}
		if err != nil {
			return fmt.Errorf("--not-before must be like 2030-01-31 or 2030-01-31T12:00:00Z, not %q", p.notBefore)
		}
	}
	return errors.Join(checkDays(p.cmd, p.Days), p.Validate())
}

// checkDays keeps a typed 0 from meaning the default.
func checkDays(cmd *cobra.Command, days int) error {
	if days == 0 && cmd.Flags().Changed("days") {
		return errors.New("--days must be 1 or more")
	}
	return nil
}
