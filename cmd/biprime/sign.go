package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/authority"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

type signFlags struct {
	cmd      *cobra.Command
	options  threshold.SignOptions
	raw, yes bool
}

func signCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sign --share FILE MESSAGE",
		Short: "Make your partial signature of a file",
		Long: `Hash and pad the file MESSAGE ('-' for standard input), and print your partial
signature of it as text. All holders must use the same bytes, padding and hash.
'biprime combine' turns enough partials into the signature. No network is used.

If MESSAGE is a request from 'biprime x509', sign shows what it says, and at a
terminal asks before it signs that. Any text that holds a request counts as one,
so a script that signs other people's files should pass --raw.`,
		Example: "  biprime sign --share share-1 release.tar.gz > partial-1",
		Args:    oneFile("the message"),
	}
	f := &signFlags{cmd: cmd}
	readOptions, holder := addSignatureFlags(cmd), addHolderFlags(cmd, config.PurposeSign)
	cmd.Flags().BoolVar(&f.yes, "yes", false, "sign a request without asking")
	cmd.Flags().BoolVar(&f.raw, "raw", false, "sign the file's own bytes, even if it holds a request")
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		if f.options, err = readOptions(); err != nil {
			return err
		}
		return holder.run(args[0], f.prepare)
	}
	return cmd
}

func (f *signFlags) prepare(input io.Reader) (answer, error) {
	m, err := readMessage(input, f.raw)
	if err != nil {
		return nil, err
	}
	if m.request != nil {
		return m.request.Sign, f.approve(m.request)
	}
	switch summary, could := authority.RecognizeBody(m.start); {
	case summary != nil:
		tell(f.cmd, "warn", "this is no ordinary file: your signature helps to make it %s", summary.Title())
		tellSummary(f.cmd, *summary)
	case could:
		tell(f.cmd, "warn", "this file is ASN.1 that cannot be shown, and may be the body of an X.509 certificate or OCSP response: your signature would help to issue it")
	}
	return func(share *threshold.Share) (*threshold.Partial, error) { return share.Sign(m.whole, f.options) }, nil
}

// approve shows a request, and returns nil if it is to be signed.
func (f *signFlags) approve(request *authority.Request) error {
	want := request.SignOptions()
	if (onCommandLine(f.cmd.Flag("padding")) && f.options.Padding != want.Padding) ||
		(onCommandLine(f.cmd.Flag("hash")) && f.options.Hash != want.Hash) {
		return usageError(fmt.Errorf("the request fixes its own signature, %s with %s; leave out --padding and --hash", want.Padding, want.Hash))
	}
	summary := request.Summary()
	heading := fmt.Sprintf("This asks the key %s to sign %s:", request.Fingerprint(), summary.Title())
	return approve(f.cmd, f.yes, append([]string{heading}, linesOf(summary)...), "Sign "+summary.Title()+", as above?", "not signed")
}
