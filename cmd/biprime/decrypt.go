package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/threshold"
)

// maxCiphertextFile is generous, so that a ciphertext that was saved as text
// gets an error about its length.
const maxCiphertextFile = 64 << 10

func decryptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decrypt --share FILE CIPHERTEXT",
		Short: "Make your partial decryption of a ciphertext",
		Long: `Print, as text, your partial decryption of the file CIPHERTEXT ('-' for standard
input): binary RSA-OAEP with SHA-256. Whoever sees enough partials can read the
plaintext, so send yours only to the person who should. No network is used.`,
		Example: "  biprime decrypt --share share-1 secret.bin > partial-1",
		Args:    oneFile("the ciphertext"),
	}
	holder := addHolderFlags(cmd, config.PurposeDecrypt)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		return holder.answer(args[0], func(share *threshold.Share, input io.Reader) (*threshold.Partial, error) {
			ciphertext, err := textfile.ReadAtMost(input, maxCiphertextFile)
			if err != nil {
				return nil, fmt.Errorf("not an RSA ciphertext: %w", err)
			}
			return share.Decrypt(ciphertext)
		})
	}
	return cmd
}
