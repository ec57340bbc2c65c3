package main

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/authority"
)

// A message is a file to sign: a request, or else bytes of any length.
type message struct {
	request *authority.Request
	start   []byte
	whole   io.Reader
}

// readMessage reads only as much as a request could fill. If raw, no file is one.
func readMessage(input io.Reader, raw bool) (m message, err error) {
	if m.start, err = io.ReadAll(io.LimitReader(input, authority.MaxFileSize+1)); err != nil {
		return m, err
	}
	m.whole = io.MultiReader(bytes.NewReader(m.start), input)
	if !raw && authority.IsRequest(m.start) {
		if m.request, err = authority.ParseRequest(m.start); err != nil {
			return m, fmt.Errorf("its request cannot be read: %w (--raw takes the file as plain bytes)", err)
		}
	}
	return m, nil
}

func tellSummary(cmd *cobra.Command, summary authority.Summary) {
	for _, line := range linesOf(summary) {
		tell(cmd, "info", "%s", line)
	}
}

func linesOf(summary authority.Summary) []string {
	return strings.Split(strings.TrimSuffix(summary.String(), "\n"), "\n")
}
