package main

import (
	"fmt"
	"os"

	golog "github.com/ipfs/go-log/v2"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/p2p"
)

// addLogFlags declares the logging flags, and returns the function that
// applies them.
func addLogFlags(root *cobra.Command) func() error {
	flags := root.PersistentFlags()
	level := flags.String("log-level", "", "log at this `level` and above: debug, info, warn or error (default: GOLOG_LOG_LEVEL, or error)")
	format := flags.String("log-format", "text", "`format` of logs and progress on standard error: text or json")
	return func() error {
		settings := golog.GetConfig()
		if *level != "" {
			parsed, err := golog.Parse(*level)
			if err != nil {
				return fmt.Errorf("--log-level must be debug, info, warn or error, not %q", *level)
			}
			settings.Level = parsed
		}
		switch *format {
		case "text":
		case "json":
			settings.Format = golog.JSONOutput
		default:
			return fmt.Errorf("--log-format must be text or json, not %q", *format)
		}
		golog.SetupLogging(settings)
		p2p.SetupLogging()
		return nil
	}
}

func logsJSON(cmd *cobra.Command) bool {
	format := cmd.Flag("log-format")
	return format != nil && format.Value.String() == "json"
}

func stderrOf(cmd *cobra.Command) display.Stream {
	return display.Stream{Out: cmd.ErrOrStderr(), JSON: logsJSON(cmd)}
}

// tell prints one line on standard error in the format of --log-format. The
// level is info, warn or error.
func tell(cmd *cobra.Command, level, format string, args ...any) {
	stderrOf(cmd).Tell(level, fmt.Sprintf(format, args...))
}

func newDisplay(cmd *cobra.Command, showRoster bool) *display.Display {
	// Log lines would tear a status that is redrawn in place.
	logging := cmd.Flag("log-level").Changed || os.Getenv("GOLOG_LOG_LEVEL") != ""
	return display.New(stderrOf(cmd), display.Options{Live: !logging, Roster: showRoster})
}
