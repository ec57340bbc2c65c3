package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/threshold"
)

func TestLockFlags(t *testing.T) {
	lockFrom := func(stdin string, args ...string) (lock threshold.Lock, err error) {
		cmd := new(cobra.Command)
		read := addLockFlags(cmd)
		cmd.RunE = func(*cobra.Command, []string) (err error) {
			lock, err = read()
			return err
		}
		_, _, err = runAlone(t.Context(), cmd, strings.NewReader(stdin), args...)
		return lock, err
	}
	for name, file := range certtest.SavedForms("grüne Brücke \n") {
		if lock, err := lockFrom(string(file), "--passphrase-file", "-"); err != nil || lock.Passphrase != "grüne Brücke" {
			t.Errorf("%s: got %q, %v", name, lock.Passphrase, err)
		}
	}
	refusal := func(_ threshold.Lock, err error) error { return err }
	for want, err := range map[string]error{
		"file is empty": refusal(lockFrom("\n", "--passphrase-file", "-")),
		"one line only": refusal(lockFrom("a\nb", "--passphrase-file", "-")),
		"as UTF-8":      refusal(lockFrom("gr\xfcn", "--passphrase-file", "-")),
		"name is empty": refusal(lockFrom("", "--passphrase-file", "")),
		"not both":      refusal(lockFrom("a", "--passphrase-file", "-", "--recipient", "age1")),
		"not an age":    refusal(lockFrom("", "--recipient", "age1")),
	} {
		certtest.WantError(t, err, want)
	}
}
