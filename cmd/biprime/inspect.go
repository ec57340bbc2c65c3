package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/cmd/biprime/internal/inspect"
)

type inspectFlags struct {
	cmd         *cobra.Command
	certificate string
	unlock      *unlockFlags
}

func inspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Say what a file is, or test the backup of a share",
		Long: `Say what FILE is: a certificate, ceremony file, identity, journal, share, partial,
request, public key or X.509 file. It prints no secret. With --cert, the exit
status is 0 only if FILE is a share that opens and belongs to that certificate.`,
		Example: "  biprime inspect backup/share-1 --cert certificate.json",
		Args:    oneFile("the one to describe"),
	}
	f := &inspectFlags{cmd: cmd, unlock: addUnlockFlags(cmd, "")}
	cmd.Flags().StringVar(&f.certificate, "cert", "", "require a share of the certificate in `FILE`")
	asJSON := cmd.Flags().Bool("json", false, "print the result as one JSON object")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		report, err := f.describe(args[0])
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), report)
		}
		return report.Print(cmd.OutOrStdout())
	}
	return cmd
}

func (f *inspectFlags) describe(path string) (*inspect.Report, error) {
	if err := f.unlock.check(path, f.certificate); err != nil {
		return nil, err
	}
	file, err := readInput(f.cmd, path, 2*cert.MaxSize) // a journal holds a certificate
	if err != nil {
		return nil, err
	}
	defer clear(file)
	tested := f.cmd.Flags().Changed("cert") // even if empty: an unset shell variable must not pass the test
	if inspect.IsShare(file) && (tested || f.unlock.passphraseFile != "" || len(f.unlock.identityFiles) > 0) {
		return f.describeShare(path, file, tested)
	}
	report, err := inspect.File(file)
	if err == nil && onCommandLine(f.cmd.Flag("cert")) {
		err = errors.New("--cert tests a share, but this is " + report.Title)
	}
	return report, inputError(path, err)
}

func (f *inspectFlags) describeShare(path string, file []byte, tested bool) (_ *inspect.Report, err error) {
	var certificate *cert.Certificate
	if tested {
		if certificate, err = readVerified(f.cmd, f.certificate); err != nil {
			return nil, err
		}
	}
	share, err := f.unlock.parse(path, file)
	if err != nil {
		return nil, err
	}
	defer share.Wipe()
	report, err := inspect.Share(file, share, certificate)
	return report, inputError(path, err)
}
