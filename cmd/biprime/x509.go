package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/authority"
)

func x509Command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "x509",
		Short: "Run a certificate authority with a signing key",
		Long: `Each subcommand prints a request, and needs no secret. Holders answer it with
'biprime sign', and 'biprime combine --message REQUEST' prints the result as PEM.`,
		Args: refuseUnknownCommand,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },

		SuggestionsMinimumDistance: 2,
	}
	cmd.AddCommand(x509RootCommand(), x509CSRCommand(), x509IssueCommand(), x509CRLCommand())
	return cmd
}

var errNoSubject = usageError(errors.New(`--subject is required, as in --subject "CN=Example Root,O=Example"`))

func x509RootCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "root --cert CERT --subject NAME",
		Short:   "Request the key's self-signed CA certificate",
		Example: `  biprime x509 root --cert certificate.json --subject "CN=Example Root" > root.request`,
		Args:    onlyFlags,
	}
	draft, profile := addDraftFlags(cmd), addProfileFlags(cmd)
	profile.CA = true
	profile.addValidity("3650", "no limit")
	cmd.RunE = func(*cobra.Command, []string) error {
		if profile.Subject == "" {
			return errNoSubject
		}
		return draft.run(profile.read, func(a authority.Authority) (*authority.Request, error) { return a.Root(profile.Profile) })
	}
	return cmd
}

func x509CSRCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "csr --cert CERT --subject NAME",
		Short:   "Request a CSR, for another CA to certify the key",
		Example: `  biprime x509 csr --cert certificate.json --subject "CN=Example Issuing CA" --ca > csr.request`,
		Args:    onlyFlags,
	}
	draft, profile := addDraftFlags(cmd), addProfileFlags(cmd)
	profile.addSubjectKind("")
	cmd.RunE = func(*cobra.Command, []string) error {
		if profile.Subject == "" {
			return errNoSubject
		}
		return draft.run(profile.read, func(a authority.Authority) (*authority.Request, error) { return a.CSR(profile.Profile) })
	}
	return cmd
}

func x509IssueCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "issue --cert CERT --issuer FILE CSR",
		Short: "Request a leaf or an intermediate certificate for a CSR",
		Long: `Request a certificate for the key in the file CSR. Unless flags replace them, it
takes the CSR's subject and, for a leaf, its alternative names. It copies no
other extension, and lists what it took and what it left.`,
		Example: "  biprime x509 issue --cert certificate.json --issuer root.pem server.csr > server.request",
		Args:    oneFile("the CSR"),
	}
	draft, profile, flags := addDraftFlags(cmd), addProfileFlags(cmd), cmd.Flags()
	draft.addIssuer()
	profile.addSubjectKind(" (default: a leaf's come from the CSR)")
	profile.addValidity("365, or 1825 for a CA; at most the issuer's", "0")
	flags.StringSliceVar(&profile.Usages, "usage", nil, "the key's `USES`: server, client, code-signing, email, ocsp (default: server, or any for a CA)")
	flags.StringArrayVar(&profile.CRLURLs, "crl-url", nil, "the `URL` where you publish the revocation list; may be repeated")
	flags.StringArrayVar(&profile.IssuerURLs, "issuer-url", nil, "the `URL` where you publish the issuer's certificate; may be repeated")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkOneStdin(draft.certificate, draft.issuer, args[0]); err != nil {
			return err
		}
		return draft.run(profile.read, func(a authority.Authority) (*authority.Request, error) {
			csr, err := readX509(cmd, args[0], authority.ParseCSR)
			if err != nil {
				return nil, err
			}
			request, notes, err := a.Issue(csr, profile.Profile)
			if err != nil {
				return nil, fmt.Errorf("cannot certify %s: %w", inputName(args[0]), err)
			}
			for _, note := range notes {
				tell(cmd, "warn", "%s", note)
			}
			return request, nil
		})
	}
	return cmd
}
