package main

import (
	"crypto"
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

type combineFlags struct {
	certificate, message, mask string
	raw                        bool
	result                     *resultFile
}

func combineCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "combine --cert CERT PARTIAL...",
		Short: "Turn partials into a signature or a plaintext",
		Long: `Combine holders' partials, check the result with the public key, and print it:
a binary RSA signature, the plaintext, or PEM if --message is a request. It names
faulty partials and uses the rest. A file may be a saved e-mail, may hold several
partials, and may be '-' for standard input. In PowerShell, use --out: '>' spoils
binary.`,
		Example: "  biprime combine --cert certificate.json partial-1 partial-3 partial-4 --out release.sig",
	}
	flags := combineFlags{result: addResultFlag(cmd)}
	cmd.Flags().StringVar(&flags.certificate, "cert", "", "the key's certificate `FILE` (required)")
	cmd.Flags().StringVar(&flags.message, "message", "", "use only partials for this message, request or ciphertext `FILE`")
	cmd.Flags().BoolVar(&flags.raw, "raw", false, "take the message's own bytes, even if it holds a request")
	cmd.Flags().StringVar(&flags.mask, "mgf1", "sha256", "the `HASH` in OAEP's mask: sha256, or sha1 for Java's default")
	cmd.RunE = flags.run
	return cmd
}

func (f *combineFlags) run(cmd *cobra.Command, paths []string) error {
	if f.certificate == "" || len(paths) == 0 {
		return usageError(errors.New("combine needs --cert CERT and the files with the partials"))
	}
	if f.maskHash() == 0 {
		return usageError(fmt.Errorf("--mgf1 must be sha256 or sha1, not %q", f.mask))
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
	var m message
	if cmd.Flags().Changed("message") {
		input, err := openInput(cmd, f.message)
		if err != nil {
			return err
		}
		defer func() { _ = input.Close() }()
		if m, err = readMessage(input, f.raw); err != nil {
			return inputError(f.message, err)
		}
	}
	result, err := f.combine(cmd, certificate, m, paths)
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
	if err := f.result.write(result.Output, perm); err != nil {
		return err
	}
	f.report(cmd, certificate, m, result)
	return nil
}

func (f *combineFlags) maskHash() crypto.Hash { return hashNamed(f.mask, crypto.SHA256, crypto.SHA1) }

// report says what the result is for, since partials that were left over from an
// old message combine as well as new ones.
func (f *combineFlags) report(cmd *cobra.Command, c *cert.Certificate, m message, result *threshold.Result) {
	if m.request != nil {
		tell(cmd, "info", "Signed %s:", m.request.Summary().Title())
		tellSummary(cmd, m.request.Summary())
		return
	}
	did, subject := fmt.Sprintf("Signed (%s)", result.Padding), "message"
	if c.Ceremony.Purpose == config.PurposeDecrypt {
		did, subject = "Decrypted", "ciphertext"
	}
	digest := fmt.Sprintf("the %s digest %x", hashName(result.Hash), result.Digest)
	if m.whole != nil {
		tell(cmd, "info", "%s %s, with %s.", did, inputName(f.message), digest)
	} else {
		tell(cmd, "info", "%s the %s with %s. To be sure that it is yours, give --message FILE.", did, subject, digest)
	}
}

// combine treats a file that it cannot read as one more faulty partial.
func (f *combineFlags) combine(cmd *cobra.Command, c *cert.Certificate, m message, paths []string) (result *threshold.Result, err error) {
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
	if m.request != nil {
		result, err = m.request.Combine(c, partials)
	} else {
		result, err = threshold.Combine(c, partials, threshold.CombineOptions{Message: m.whole, MGF1: f.maskHash()})
	}
	// The hint depends on the flag alone: if it depended on the padding, it would be an oracle.
	if errors.Is(err, threshold.ErrDecryption) && f.maskHash() != crypto.SHA1 {
		err = fmt.Errorf("%w; if Java made it, try --mgf1 sha1", err)
	}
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
