package main

import (
	"cmp"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/biprime/biprime/cmd/biprime/internal/bench"
	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/cmd/biprime/internal/survey"
	"github.com/biprime/biprime/internal/certtest"
)

// releasedFlags maps each released command line, such as "biprime join", to its
// flags, and each of those to whether it takes a value.
func releasedFlags(t *testing.T) map[string]map[string]bool {
	text, err := os.ReadFile(filepath.Join("testdata", "released-commands.txt"))
	certtest.Check(t, err)
	released := map[string]map[string]bool{}
	for line := range strings.Lines(string(text)) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		words := strings.Split(strings.TrimSpace(line), " --")
		released[words[0]] = map[string]bool{}
		for _, flag := range words[1:] {
			name, takesValue := strings.CutSuffix(flag, "=")
			released[words[0]][name] = takesValue
		}
	}
	return released
}

func usualVariable(flag string) string { return variableName(&pflag.Flag{Name: flag}) }

// findCommand returns nil if there is no such command.
func findCommand(path string) *cobra.Command {
	cmd, rest, err := rootCommand().Find(strings.Fields(path)[1:])
	if err != nil || len(rest) > 0 {
		return nil
	}
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	return cmd
}

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	for path, flags := range releasedFlags(t) {
		cmd := findCommand(path)
		if cmd == nil {
			t.Errorf("%s is gone", path)
			continue
		}
		for name, tookValue := range flags {
			switch flag := cmd.Flag(name); {
			case flag == nil:
				t.Errorf("%s --%s is gone", path, name)
			case (flag.NoOptDefVal == "") != tookValue:
				t.Errorf("%s --%s has changed in whether it takes a value", path, name)
			case variableName(flag) != usualVariable(name):
				t.Errorf("%s --%s no longer reads %s", path, name, usualVariable(name))
			}
		}
	}
}

// A variable that is set for one command must not begin to change another.
func TestNewFlagsTakeNoReleasedVariable(t *testing.T) {
	released, taken := releasedFlags(t), map[string]bool{}
	for _, flags := range released {
		for name := range flags {
			taken[usualVariable(name)] = true
		}
	}
	for path, flags := range released {
		cmd := findCommand(path)
		if cmd == nil {
			continue
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if _, old := flags[flag.Name]; !old && taken[variableName(flag)] {
				t.Errorf("%s --%s is new, and reads %s; call ownVariable", path, flag.Name, variableName(flag))
			}
		})
	}
}

// jsonFields lists the paths of the keys that a type can have in JSON.
func jsonFields(path string, of reflect.Type) (fields []string) {
	switch of.Kind() {
	case reflect.Pointer, reflect.Slice:
		return jsonFields(path, of.Elem())
	case reflect.Struct:
		for field := range of.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if field.Anonymous && name == "" {
				fields = append(fields, jsonFields(path, field.Type)...)
			} else if field.IsExported() && name != "-" {
				key := path + "." + cmp.Or(name, field.Name)
				fields = append(append(fields, key), jsonFields(key, field.Type)...)
			}
		}
	}
	return fields
}

func TestReleasedJSONFieldsRemain(t *testing.T) {
	fields := slices.Concat(
		jsonFields("bench", reflect.TypeFor[bench.Report]()),
		jsonFields("check", reflect.TypeFor[survey.Report]()),
		jsonFields("join", reflect.TypeFor[display.Summary]()),
		jsonFields("verify", reflect.TypeFor[verifyReport]()),
	)
	text, err := os.ReadFile(filepath.Join("testdata", "released-json.txt"))
	certtest.Check(t, err)
	for line := range strings.Lines(string(text)) {
		if field := strings.TrimSpace(line); !strings.HasPrefix(field, "#") && !slices.Contains(fields, field) {
			t.Errorf("the JSON field %s is gone", field)
		}
	}
}
