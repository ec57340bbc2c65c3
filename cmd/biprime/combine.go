package main

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

type combineFlags struct {
	certificate, message string
	result               *resultFile
}

func combineCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "combine --cert CERT PARTIAL...",
		Short: "Turn partials into a signature or a plaintext",
		Long: `Combine holders' partials, check the result with the public key, and print it:
a binary RSA signature, or the plaintext. Given spare partials, it names faulty
ones and uses the rest. A file may be a saved e-mail, may hold several partials,
and may be '-' for standard input. In PowerShell, use --out: '>' spoils binary.`,
		Example: "  biprime combine --cert certificate.json partial-1 partial-3 partial-4 --out release.sig",
	}
	flags := combineFlags{result: addResultFlag(cmd)}
	cmd.Flags().StringVar(&flags.certificate, "cert", "", "the key's certificate `FILE` (required)")
	cmd.Flags().StringVar(&flags.message, "message", "", "use only partials for this message or ciphertext `FILE`")
	cmd.RunE = flags.run
	return cmd
}

func (f *combineFlags) run(cmd *cobra.Command, paths []string) error {
	if f.certificate == "" || len(paths) == 0 {
		return usageError(errors.New("combine needs --cert CERT and the files with the partials"))
	}
	if err := checkOneStdin(append([]string{f.certificate, f.message}, paths...)...); err != nil {
		return err
	}
	if err := f.result.check(); err != nil {
		return err
	}
	certificate, err := readVerified(cmd, f.certificate)
	if err != nil {
		return err
	}
	if certificate.Ceremony.Purpose == config.PurposeModulus {
		return inputError(f.certificate, errors.New("its purpose is modulus, not sign or decrypt: there is no key"))
	}
	result, err := f.combine(cmd, certificate, paths)
	if err != nil {
		return err
	}
	defer clear(result.Output)
	for _, reason := range result.Skipped {
		tell(cmd, "warn", "left out: %v", reason)
	}
	perm := fs.FileMode(0o644)
	if certificate.Ceremony.Purpose == config.PurposeDecrypt {
		perm = 0o600
	}
	return f.result.write(result.Output, perm)
}

// combine treats a file that it cannot read as one more faulty partial.
func (f *combineFlags) combine(cmd *cobra.Command, c *cert.Certificate, paths []string) (*threshold.Result, error) {
	var opts threshold.CombineOptions
	if cmd.Flags().Changed("message") {
		message, err := openInput(cmd, f.message)
		if err != nil {
			return nil, err
		}
		defer func() { _ = message.Close() }()
		opts.Message = message
	}
	var partials []*threshold.Partial
	var unreadable []error
	for _, path := range paths {
		found, err := readPartials(cmd, path)
		partials = append(partials, found...)
		if err != nil {
			unreadable = append(unreadable, err)
		}
	}
	if err := cmd.Context().Err(); err != nil {
		return nil, err
	}
	result, err := threshold.Combine(c, partials, opts)
	if err != nil {
		return nil, errors.Join(append([]error{err}, unreadable...)...)
	}
	result.Skipped = append(unreadable, result.Skipped...)
	return result, nil
}

func readPartials(cmd *cobra.Command, path string) ([]*threshold.Partial, error) {
	data, err := readInput(cmd, path, threshold.MaxFileSize)
	if err != nil {
		return nil, err
	}
	partials, err := threshold.ParsePartials(data)
	for _, partial := range partials {
		partial.Name = inputName(path)
		if len(partials) > 1 {
			partial.Name += fmt.Sprintf(" (holder %d)", partial.Holder())
		}
	}
	return partials, inputError(path, err)
}
