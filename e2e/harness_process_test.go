//go:build e2e

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// process is biprime running on a machine. It is killed when the test ends, and
// its output is shown if the test has failed.
type process struct {
	t              *testing.T
	name           string
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

// output collects what a process writes.
type output struct {
	mu      sync.Mutex
	text    strings.Builder
	written chan struct{} // signalled after a write
}

func (o *output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	select {
	case o.written <- struct{}{}:
	default:
	}
	return o.text.Write(data)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// start runs biprime in the machine's namespace and directory, with none of the
// caller's settings but GOLOG_LOG_LEVEL and GOMAXPROCS.
func (m *machine) start(args ...string) *process {
	m.t.Helper()
	p := &process{t: m.t, name: m.name + ": " + args[0], exited: make(chan struct{})}
	p.stdout.written, p.stderr.written = make(chan struct{}, 1), make(chan struct{}, 1)
	// ip replaces itself with the program, so signals reach the latter.
	p.cmd = exec.Command("ip", append([]string{"netns", "exec", m.namespace, m.binary()}, args...)...)
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = m.dir, &p.stdout, &p.stderr
	p.cmd.Env = []string{"HOME=" + m.dir, "XDG_CONFIG_HOME=" + filepath.Join(m.dir, "config"),
		"GOLOG_LOG_LEVEL=" + os.Getenv("GOLOG_LOG_LEVEL"), "GOMAXPROCS=" + os.Getenv("GOMAXPROCS")}
	if err := p.cmd.Start(); err != nil {
		m.t.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait() // the status is in ProcessState
		close(p.exited)
	}()
	m.t.Cleanup(func() {
		p.kill()
		if m.t.Failed() {
			m.t.Logf("%s (%s)\n%s%s", p.name, p.cmd.ProcessState, &p.stdout, &p.stderr)
		}
	})
	return p
}

// kill is kill -9, and returns when the process is gone.
func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have exited
	<-p.exited
}

// wait returns the exit status.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("%s has not exited after %s", p.name, patience)
	}
	return p.cmd.ProcessState.ExitCode()
}

// await returns once text has appeared on standard output or standard error.
func (p *process) await(text string) {
	p.t.Helper()
	appeared := func() bool {
		return strings.Contains(p.stdout.String(), text) || strings.Contains(p.stderr.String(), text)
	}
	timeout := time.After(patience)
	for !appeared() {
		select {
		case <-p.stdout.written:
		case <-p.stderr.written:
		case <-p.exited:
			if !appeared() {
				p.t.Fatalf("%s exited without printing %q", p.name, text)
			}
		case <-timeout:
			p.t.Fatalf("%s has not printed %q after %s", p.name, text, patience)
		}
	}
}

// startAll runs the same command on each machine.
func startAll(machines []*machine, args ...string) []*process {
	processes := make([]*process, len(machines))
	for i, m := range machines {
		processes[i] = m.start(args...)
	}
	return processes
}

// requireSuccess waits for the processes, which must all exit with status 0.
func requireSuccess(t *testing.T, processes ...*process) {
	t.Helper()
	for _, p := range processes {
		if status := p.wait(); status != 0 {
			t.Fatalf("%s exited with status %d", p.name, status)
		}
	}
}
