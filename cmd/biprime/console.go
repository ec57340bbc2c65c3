package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/biprime/biprime/internal/textfile"
)

// A console is the terminal where a person answers questions, even while the
// standard streams carry files.
type console struct {
	cmd     *cobra.Command
	in, out *os.File
}

// openConsole returns nil if nobody seems to be there.
func openConsole(cmd *cobra.Command) *console {
	if !atTerminal(cmd.ErrOrStderr()) && !stdinIsTerminal(cmd) {
		return nil
	}
	input, output := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		input, output = "CONIN$", "CONOUT$"
	}
	in, inErr := os.OpenFile(input, os.O_RDWR, 0)
	out, outErr := os.OpenFile(output, os.O_WRONLY, 0)
	t := &console{cmd, in, out}
	if inErr != nil || outErr != nil {
		t.close()
		return nil
	}
	return t
}

func (t *console) close() { _, _ = t.in.Close(), t.out.Close() }

func stdinIsTerminal(cmd *cobra.Command) bool {
	file, ok := cmd.InOrStdin().(*os.File)
	return ok && atTerminal(file)
}

// approve shows lines, and returns refusal as an error if someone is at a terminal
// and does not agree. If yes, it does not ask.
func approve(cmd *cobra.Command, yes bool, lines []string, question, refusal string) error {
	for _, line := range lines {
		tell(cmd, "info", "%s", line)
	}
	if yes {
		return nil
	}
	t := openConsole(cmd)
	if t == nil {
		return nil
	}
	defer t.close()
	if !atTerminal(cmd.ErrOrStderr()) {
		for _, line := range lines {
			fmt.Fprintln(t.out, textfile.Printable(line))
		}
	}
	approved, err := t.confirm(question)
	if err == nil && !approved {
		err = errors.New(refusal)
	}
	return err
}

// confirm asks a question whose default answer is no.
func (t *console) confirm(question string) (bool, error) {
	answer, err := t.ask(question+" [y/N] ", func() ([]byte, error) {
		line, _ := bufio.NewReader(t.in).ReadBytes('\n') // the end of the input is a no
		return line, nil
	})
	return strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes"), err
}

// askPassphrase does not echo the answer.
func askPassphrase(cmd *cobra.Command, prompt, flag string) (string, error) {
	t := openConsole(cmd)
	if t == nil {
		return "", fmt.Errorf("there is no terminal to ask for the passphrase; give --%s FILE", flag)
	}
	defer t.close()
	defer fmt.Fprintln(t.out)
	passphrase, err := t.ask(prompt+": ", func() ([]byte, error) { return term.ReadPassword(int(t.in.Fd())) })
	if err == nil && passphrase == "" {
		err = errors.New("the passphrase is empty")
	}
	return passphrase, err
}

// ask returns what read does, less the space around it, or gives up at Ctrl-C.
func (t *console) ask(prompt string, read func() ([]byte, error)) (string, error) {
	fd := int(t.in.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", fmt.Errorf("reading from the terminal: %w", err)
	}
	fmt.Fprint(t.out, prompt)
	var typed []byte
	done := make(chan error, 1)
	go func() {
		var err error
		typed, err = read()
		done <- err
	}()
	select {
	case <-t.cmd.Context().Done():
		_ = term.Restore(fd, state) // or the shell would be left without echo
		return "", t.cmd.Context().Err()
	case err = <-done:
	}
	defer clear(typed)
	return strings.TrimSpace(string(typed)), err
}
