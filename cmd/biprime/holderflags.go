package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/threshold"
)

// holderFlags are what sign and decrypt have in common.
type holderFlags struct {
	cmd     *cobra.Command
	purpose string
	share   string
	unlock  *unlockFlags
	result  *resultFile
}

func addHolderFlags(cmd *cobra.Command, purpose string) *holderFlags {
	h := &holderFlags{cmd: cmd, purpose: purpose, unlock: addUnlockFlags(cmd, ""), result: addResultFlag(cmd)}
	cmd.Flags().StringVar(&h.share, "share", "", "the `FILE` with your share of the key (required)")
	return h
}

// An answer is what a holder does with its share.
type answer func(*threshold.Share) (*threshold.Partial, error)

// run lets prepare look at the file at path, and writes the partial that its
// answer gives. The share is opened last, so that nobody types a passphrase in vain.
func (h *holderFlags) run(path string, prepare func(io.Reader) (answer, error)) error {
	if h.share == "" {
		return usageError(errors.New("--share FILE is required"))
	}
	if err := h.unlock.check(path, h.share); err != nil {
		return err
	}
	if err := h.result.check(); err != nil {
		return err
	}
	input, err := openInput(h.cmd, path)
	if err != nil {
		return err
	}
	defer func() { _ = input.Close() }()
	answer, err := prepare(input)
	if err != nil {
		return inputError(path, err)
	}
	share, err := h.unlock.open(h.share)
	if err != nil {
		return err
	}
	defer share.Wipe()
	if share.Purpose() != h.purpose {
		return inputError(h.share, fmt.Errorf("this share's key was made to %s, and will never %s", share.Purpose(), h.purpose))
	}
	partial, err := answer(share)
	if err != nil {
		return inputError(path, err)
	}
	if err := h.result.write(partial.Marshal(), 0o600); err != nil {
		return err
	}
	tell(h.cmd, "info", "Used %s.", share)
	tell(h.cmd, "info", "Made %s.", partial)
	return nil
}
