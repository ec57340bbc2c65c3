package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/internal/safefile"
	"github.com/biprime/biprime/internal/textfile"
)

// A resultFile is where a command's one result goes: --out, or standard output.
type resultFile struct {
	cmd  *cobra.Command
	path string
}

func addResultFlag(cmd *cobra.Command) *resultFile {
	result := &resultFile{cmd: cmd}
	cmd.Flags().StringVar(&result.path, "out", "", "write to this new `FILE` instead of standard output")
	return result
}

// check fails before any work if the result could not be written.
func (r *resultFile) check() error {
	// BIPRIME_OUT is the directory of a ceremony's results, and not meant for us.
	if r.path == "-" || !onCommandLine(r.cmd.Flag("out")) {
		r.path = ""
	}
	if r.path == "" {
		return nil
	}
	if _, err := os.Lstat(r.path); err == nil {
		return fmt.Errorf("%s already exists; --out takes the name of a new file", r.path)
	}
	return safefile.CheckDir(filepath.Dir(r.path))
}

func (r *resultFile) write(data []byte, perm fs.FileMode) error {
	if r.path != "" {
		return safefile.Create(r.path, data, perm)
	}
	stdout := r.cmd.OutOrStdout()
	if atTerminal(stdout) && !isPlainText(data) {
		return errors.New("the result is binary and would garble the terminal; use --out FILE, or redirect it")
	}
	_, err := stdout.Write(data)
	return err
}

func isPlainText(data []byte) bool {
	text := strings.NewReplacer("\r\n", "", "\n", "", "\t", "").Replace(string(data))
	return textfile.Printable(text) == text
}
