package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/threshold"
)

// holderFlags are what sign and decrypt have in common.
type holderFlags struct {
	cmd     *cobra.Command
	purpose string
	share   *shareFlags
	result  *resultFile
}

func addHolderFlags(cmd *cobra.Command, purpose string) holderFlags {
	return holderFlags{cmd, purpose, addShareFlags(cmd), addResultFlag(cmd)}
}

// answer applies the share to the file at path, and writes the partial. The
// share is opened last, so that nobody types a passphrase in vain.
func (h holderFlags) answer(path string, apply func(*threshold.Share, io.Reader) (*threshold.Partial, error)) error {
	if err := h.share.check(path); err != nil {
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
	share, err := h.share.open(h.cmd, h.purpose)
	if err != nil {
		return err
	}
	defer share.Wipe()
	partial, err := apply(share, input)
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
