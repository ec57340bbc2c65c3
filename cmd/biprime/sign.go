package main

import (
	"crypto"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

func signCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sign --share FILE MESSAGE",
		Short: "Make your partial signature of a file",
		Long: `Hash and pad the file MESSAGE ('-' for standard input), and print your partial
signature of it as text. All holders must use the same bytes, padding and hash.
'biprime combine' turns enough partials into the signature. No network is used.`,
		Example: "  biprime sign --share share-1 release.tar.gz > partial-1",
		Args:    oneFile("the message"),
	}
	padding := cmd.Flags().String("padding", "pkcs1", "pkcs1 (PKCS #1 v1.5) or pss")
	hash := cmd.Flags().String("hash", "sha256", "sha256, sha384 or sha512")
	holder := addHolderFlags(cmd, config.PurposeSign)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		opts, err := parseSignOptions(*padding, *hash)
		if err != nil {
			return usageError(err)
		}
		return holder.answer(args[0], func(share *threshold.Share, message io.Reader) (*threshold.Partial, error) {
			return share.Sign(message, opts)
		})
	}
	return cmd
}

func parseSignOptions(padding, hash string) (threshold.SignOptions, error) {
	hashes := map[string]crypto.Hash{"sha256": crypto.SHA256, "sha384": crypto.SHA384, "sha512": crypto.SHA512}
	opts := threshold.SignOptions{
		Padding: threshold.Padding(strings.ToLower(padding)),
		Hash:    hashes[strings.ReplaceAll(strings.ToLower(hash), "-", "")],
	}
	if opts.Padding != threshold.PKCS1v15 && opts.Padding != threshold.PSS {
		return opts, fmt.Errorf("--padding must be pkcs1 or pss, not %q", padding)
	}
	if opts.Hash == 0 {
		return opts, fmt.Errorf("--hash must be sha256, sha384 or sha512, not %q", hash)
	}
	return opts, nil
}
