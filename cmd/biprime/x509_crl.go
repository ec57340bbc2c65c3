package main

import (
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/authority"
)

type crlFlags struct {
	authority.Revocations
	cmd            *cobra.Command
	previous       string
	files, serials []string
}

func x509CRLCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "crl --cert CERT --issuer FILE",
		Short: "Request a revocation list",
		Long: `Request a revocation list. A list replaces those before it, so give the last one
as --previous: a certificate that the new one leaves out is valid again.`,
		Example: "  biprime x509 crl --cert certificate.json --issuer root.pem --previous root.crl --revoke server.pem > crl.request",
		Args:    onlyFlags,
	}
	f, draft, flags := &crlFlags{cmd: cmd}, addDraftFlags(cmd), cmd.Flags()
	draft.addIssuer()
	flags.StringVar(&f.previous, "previous", "", "keep the entries of the list in `FILE`")
	flags.StringArrayVar(&f.files, "revoke", nil, "revoke the first certificate in `FILE`; may be repeated")
	flags.StringSliceVar(&f.serials, "serial", nil, "revoke the certificates with these serial `NUMBERS`, in hexadecimal")
	flags.StringVar(&f.Reason, "reason", "", "the `REASON`: key-compromise, ca-compromise, affiliation-changed, superseded, cessation-of-operation or privilege-withdrawn")
	flags.IntVar(&f.Days, "days", 0, "the next list is due in `N` days (default: 90)")
	cmd.RunE = func(*cobra.Command, []string) error {
		if err := checkOneStdin(append([]string{draft.certificate, draft.issuer, f.previous}, f.files...)...); err != nil {
			return err
		}
		return draft.run(f.read, f.draft)
	}
	return cmd
}

func (f *crlFlags) read() error {
	punctuation := strings.NewReplacer("serial=", "", "0x", "", ":", "", " ", "") // of OpenSSL and of browsers
	for _, text := range f.serials {
		serial, ok := new(big.Int).SetString(punctuation.Replace(strings.ToLower(text)), 16)
		if !ok {
			return fmt.Errorf("--serial must be hexadecimal, not %q", text)
		}
		f.Serials = append(f.Serials, serial)
	}
	return errors.Join(checkDays(f.cmd, f.Days), f.Validate())
}

func (f *crlFlags) draft(a authority.Authority) (_ *authority.Request, err error) {
	if !f.cmd.Flags().Changed("previous") {
		tell(f.cmd, "warn", "there is no --previous: whatever an earlier list revoked is valid again, unless this one names it")
	} else if f.Previous, err = readX509(f.cmd, f.previous, authority.ParseCRL); err != nil {
		return nil, err
	}
	for _, path := range f.files {
		chain, err := readX509(f.cmd, path, authority.ParseCertificates)
		if err != nil {
			return nil, err
		}
		if len(chain) > 1 {
			tell(f.cmd, "warn", "%s holds %d certificates, and only the first is revoked", inputName(path), len(chain))
		}
		f.Certificates = append(f.Certificates, chain[0])
	}
	return a.CRL(f.Revocations)
}
