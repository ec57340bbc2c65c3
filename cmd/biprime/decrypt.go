package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/threshold"
)

// maxCiphertextFile leaves room for a letter around a ciphertext.
const maxCiphertextFile = 64 << 10

func decryptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decrypt --share FILE CIPHERTEXT",
		Short: "Make your partial decryption of a ciphertext",
		Long: `Print, as text, your partial decryption of the file CIPHERTEXT ('-' for standard
input): RSA-OAEP with SHA-256, as binary, base64 or hexadecimal. Whoever sees
enough partials can read the plaintext, so send yours only to the person who
should. No network is used.`,
		Example: "  biprime decrypt --share share-1 secret.bin > partial-1",
		Args:    oneFile("the ciphertext"),
	}
	holder := addHolderFlags(cmd, config.PurposeDecrypt)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		return holder.run(args[0], func(input io.Reader) (answer, error) {
			ciphertext, err := textfile.ReadAtMost(input, maxCiphertextFile)
			if err != nil {
				return nil, fmt.Errorf("not an RSA ciphertext: %w", err)
			}
			return func(share *threshold.Share) (*threshold.Partial, error) { return share.Decrypt(ciphertext) }, nil
		})
	}
	return cmd
}
