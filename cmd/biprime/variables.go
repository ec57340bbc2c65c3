package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Annotations of a flag.
const (
	fromVariable = "biprime/variable" // its value came from the environment
	namedBy      = "biprime/name"     // its variable, if that is not the usual one
)

func variableName(flag *pflag.Flag) string {
	name := flag.Name
	if own := flag.Annotations[namedBy]; own != nil {
		name = own[0]
	}
	return "BIPRIME_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

// ownVariable puts the command's name into a flag's variable. A flag needs that
// if another command had one of its name first: a deployment that sets
// BIPRIME_METRICS for join must not find bootstrap taking the port.
func ownVariable(cmd *cobra.Command, flag string) {
	_ = cmd.Flags().SetAnnotation(flag, namedBy, []string{cmd.Name() + "-" + flag})
}

// hasVariable is false for the flags that replace a command, not configure it:
// a deployment's BIPRIME_VERSION must not turn every run into --version.
func hasVariable(flag *pflag.Flag) bool {
	return flag.Name != "help" && flag.Name != "version" && flag.Name != "evidence"
}

// applyVariables fills in the flags that the command line left out from their
// BIPRIME_* variables. An empty variable counts as unset.
func applyVariables(flags *pflag.FlagSet) error {
	var failure error
	flags.VisitAll(func(flag *pflag.Flag) {
		name := variableName(flag)
		text := strings.TrimSpace(os.Getenv(name))
		if failure != nil || text == "" || flag.Changed || !hasVariable(flag) {
			return
		}
		if err := setFromVariable(flags, flag, text); err != nil {
			failure = fmt.Errorf("%s=%q is not a valid value for --%s: %w", name, text, flag.Name, err)
		}
	})
	return failure
}

func setFromVariable(flags *pflag.FlagSet, flag *pflag.Flag, text string) error {
	values := []string{text}
	if _, repeats := flag.Value.(pflag.SliceValue); repeats {
		values = strings.Split(text, ",")
	}
	for _, value := range values {
		if err := flag.Value.Set(strings.TrimSpace(value)); err != nil {
			return err
		}
	}
	flag.Changed = true
	return flags.SetAnnotation(flag.Name, fromVariable, []string{text})
}

// onCommandLine reports whether the user typed the flag.
func onCommandLine(flag *pflag.Flag) bool {
	return flag.Changed && flag.Annotations[fromVariable] == nil
}

// variablesInUse lists the settings that came from the environment. An error
// about a value mentions them, as the user may not know that they are set.
func variablesInUse(flags *pflag.FlagSet) []string {
	var names []string
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Annotations[fromVariable] != nil {
			names = append(names, variableName(flag))
		}
	})
	return names
}
