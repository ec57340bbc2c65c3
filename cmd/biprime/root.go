package main

import (
	"encoding/json"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// commands lists every subcommand. Each has the file of its name.
func commands() []*cobra.Command {
	return []*cobra.Command{
		demoCommand(), benchCommand(),
		idCommand(), initCommand(), drawCommand(), bootstrapCommand(), checkCommand(), joinCommand(),
		verifyCommand(), exportCommand(),
		signCommand(), decryptCommand(), combineCommand(), x509Command(),
		inspectCommand(), relockCommand(),
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "biprime",
		Short: "Generate an RSA modulus whose factors nobody knows",
		Long: `biprime lets n peers generate an RSA modulus whose factors none of them learns,
and a certificate that anyone can check. Start with 'biprime demo'.

Every flag can also be set by a variable: --log-level is BIPRIME_LOG_LEVEL.
Flags win over variables. Results go to standard output, progress and logs to
standard error. The exit status is 0 for success, 1 for failure and 2 for wrong
usage.`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
		Args:          refuseUnknownCommand,
		RunE:          func(cmd *cobra.Command, _ []string) error { return cmd.Help() },

		SuggestionsMinimumDistance: 2,
	}
	setUpLogs := addLogFlags(root)
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := applyVariables(cmd.Flags()); err != nil {
			return err
		}
		return setUpLogs()
	}
	for _, cmd := range commands() {
		root.AddCommand(markRunErrors(cmd))
	}
	return root
}

func refuseUnknownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if similar := root.SuggestionsFor(args[0]); len(similar) > 0 {
		return fmt.Errorf("unknown command %q; did you mean %q?", args[0], similar[0])
	}
	return fmt.Errorf("unknown command %q", args[0])
}

// onlyFlags refuses arguments. cobra.NoArgs would call them unknown commands.
func onlyFlags(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes only flags, not %q", cmd.Name(), args[0])
	}
	return nil
}

// oneFile requires one argument, and says what it is for.
func oneFile(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one file, %s, but got %d", cmd.Name(), what, len(args))
		}
		return nil
	}
}

// runError is an error from a command's own work. Any other error comes from
// parsing the command line, and so is wrong usage.
type runError struct{ error }

func (e runError) Unwrap() error { return e.error }

func markRunErrors(cmd *cobra.Command) *cobra.Command {
	for _, sub := range cmd.Commands() {
		markRunErrors(sub)
	}
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if err := run(cmd, args); err != nil {
				return runError{err}
			}
			return nil
		}
	}
	return cmd
}

type wrongUsage struct{ error }

func (e wrongUsage) Unwrap() error { return e.error }

// usageError marks err as a mistake on the command line: the exit status is 2.
// It returns nil for nil.
func usageError(err error) error {
	if err == nil {
		return nil
	}
	return wrongUsage{err}
}

// printJSON writes value as one indented JSON object.
func printJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// buildVersion is the module version that the Go tool stamped on the binary.
func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
