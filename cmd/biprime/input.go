package main

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/internal/textfile"
)

// stdinPath stands for standard input wherever a file is read.
const stdinPath = "-"

func inputName(path string) string {
	if path == stdinPath {
		return "standard input"
	}
	return path
}

// inputError puts the input's name before err. It returns nil for nil.
func inputError(path string, err error) error {
	return textfile.Named(inputName(path), err)
}

// checkOneStdin refuses a command line that would read standard input twice.
func checkOneStdin(paths ...string) error {
	uses := 0
	for _, path := range paths {
		if path == stdinPath {
			uses++
		}
	}
	if uses > 1 {
		return usageError(errors.New("only one file can be '-', standard input"))
	}
	return nil
}

// openInput streams a file through a pipe, so that Ctrl-C ends a read that waits.
func openInput(cmd *cobra.Command, path string) (*io.PipeReader, error) {
	source := io.NopCloser(cmd.InOrStdin())
	if path != stdinPath {
		file, err := textfile.Open(path)
		if err != nil {
			return nil, err
		}
		source = file
	}
	ctx := cmd.Context()
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(writer, source)
		stop()
		_ = source.Close()
		writer.CloseWithError(err)
	}()
	return reader, nil
}

// readInput returns the bytes of a file of at most limit bytes.
func readInput(cmd *cobra.Command, path string, limit int64) ([]byte, error) {
	input, err := openInput(cmd, path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = input.Close() }()
	data, err := textfile.ReadAtMost(input, limit)
	return data, inputError(path, err)
}

// readVerified returns a certificate that has passed every check.
func readVerified(cmd *cobra.Command, path string) (*cert.Certificate, error) {
	data, err := readInput(cmd, path, cert.MaxSize)
	if err != nil {
		return nil, err
	}
	certificate, err := cert.Parse(data)
	if err == nil {
		err = certificate.Verify()
	} else if _, notEvidence := evidence.Parse(data); notEvidence == nil {
		err = errors.New("it is evidence against a party, and no certificate; check it with: biprime verify --evidence")
	}
	return certificate, inputError(path, err)
}

// atTerminal reports whether an output stream is a terminal.
func atTerminal(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
