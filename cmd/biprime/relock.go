package main

import (
	"errors"

	"github.com/spf13/cobra"
)

func relockCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "relock --share FILE --out FILE",
		Short: "Write a share again under another passphrase or recipients",
		Long: `Open a share, and write it to a new file that is encrypted as --passphrase-file or
--recipient say. With neither, relock asks for a passphrase. The share is never
on disk in plain text. The old file stays: test the new one with 'biprime
inspect --cert', and then destroy the old one.`,
		Example: "  biprime relock --share share-1 --recipient ~/.ssh/id_ed25519.pub --out share-1.new",
		Args:    onlyFlags,
	}
	path := cmd.Flags().String("share", "", "the `FILE` with your share of the key (required)")
	unlock, readLock, result := addUnlockFlags(cmd, "old-"), addLockFlags(cmd), addResultFlag(cmd)
	cmd.Flag("out").Usage = "write to this new `FILE` (required)"
	// For sign, BIPRIME_PASSPHRASE_FILE holds the old passphrase.
	ownVariable(cmd, "passphrase-file")
	ownVariable(cmd, "recipient")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := result.check(); err != nil {
			return err
		}
		if *path == "" || result.path == "" {
			return usageError(errors.New("relock needs --share FILE and --out FILE"))
		}
		if err := unlock.check(*path, cmd.Flag("passphrase-file").Value.String()); err != nil {
			return err
		}
		share, err := unlock.open(*path)
		if err != nil {
			return err
		}
		defer share.Wipe()
		lock, err := readLock()
		if err == nil && lock.Passphrase == "" && len(lock.Recipients) == 0 {
			lock.Passphrase, err = askNewPassphrase(cmd)
		}
		if err != nil {
			return err
		}
		if err := share.Save(result.path, lock); err != nil {
			return err
		}
		tell(cmd, "info", "Wrote %s to %s.", share, result.path)
		tell(cmd, "info", "%s opens as before. Test the new file with 'biprime inspect --cert', and then destroy the old one and its copies.", inputName(*path))
		return nil
	}
	return cmd
}
