// Biprime generates an RSA modulus among libp2p peers so that none of them
// learns its factors, and checks and uses the result.
//
// Results go to standard output, progress and logs to standard error. The exit
// status is 0 for success, 1 for failure and 2 for wrong usage. Run
// "biprime help" for the commands.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop; a second one ends the process.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute runs one command line and returns the exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)
	var failure runError
	switch {
	case err == nil:
		return 0
	case !errors.As(err, &failure) || errors.As(err, new(wrongUsage)):
		tell(cmd, "error", "%s (see '%s --help')", display.OneLine(err), cmd.CommandPath())
		return exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		tell(cmd, "error", "interrupted")
	default:
		tell(cmd, "error", "%s", display.OneLine(err))
	}
	return exitFailure
}
