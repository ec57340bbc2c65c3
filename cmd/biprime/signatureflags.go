package main

import (
	"crypto"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/threshold"
)

// addSignatureFlags adds the flags that choose a kind of signature, and returns
// the function that reads them.
func addSignatureFlags(cmd *cobra.Command) func() (threshold.SignOptions, error) {
	padding := cmd.Flags().String("padding", "pkcs1", "pkcs1 (PKCS #1 v1.5) or pss")
	hash := cmd.Flags().String("hash", "sha256", "sha256, sha384 or sha512")
	return func() (threshold.SignOptions, error) {
		opts := threshold.SignOptions{
			Padding: threshold.Padding(strings.ToLower(*padding)),
			Hash:    hashNamed(*hash, crypto.SHA256, crypto.SHA384, crypto.SHA512),
		}
		if opts.Padding != threshold.PKCS1v15 && opts.Padding != threshold.PSS {
			return opts, usageError(fmt.Errorf("--padding must be pkcs1 or pss, not %q", *padding))
		}
		if opts.Hash == 0 {
			return opts, usageError(fmt.Errorf("--hash must be sha256, sha384 or sha512, not %q", *hash))
		}
		return opts, nil
	}
}

// hashNamed takes "sha256" and "SHA-256" alike. It returns 0 for a hash that is
// not among the choices.
func hashNamed(name string, choices ...crypto.Hash) crypto.Hash {
	for _, hash := range choices {
		if strings.EqualFold(strings.ReplaceAll(name, "-", ""), hashName(hash)) {
			return hash
		}
	}
	return 0
}

func hashName(hash crypto.Hash) string {
	return strings.ToLower(strings.ReplaceAll(hash.String(), "-", ""))
}
