//go:build e2e

package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"filippo.io/age"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/threshold"
)

// pair is two parties on loopback that make a key. Faults strike only the first.
type pair struct {
	t         *testing.T
	dir, file string
	listen    [2]string
	secret    *age.X25519Identity
}

var pairs atomic.Int32

func newPair(t *testing.T) *pair {
	p := &pair{t: t, dir: t.TempDir()}
	c, number := config.Ceremony{Name: "crash", Bits: 512, Purpose: config.PurposeSign}, pairs.Add(1)
	for i := range p.listen {
		identity, err := config.OpenIdentity(p.home(i), config.IdentityOptions{})
		certtest.Check(t, err)
		p.listen[i] = fmt.Sprintf("/ip4/127.%d.%d.%d/tcp/24001", 1+os.Getpid()%250, 2*(number/250)+int32(i), 1+number%250)
		c.Parties = append(c.Parties, config.Party{ID: identity.ID, Addrs: []multiaddr.Multiaddr{multiaddr.StringCast(p.listen[i])}})
	}
	text, err := c.Marshal()
	certtest.Check(t, err)
	p.file = filepath.Join(p.dir, "ceremony.toml")
	certtest.Check(t, os.WriteFile(p.file, text, 0o600))
	p.secret, err = age.GenerateX25519Identity()
	certtest.Check(t, err)
	t.Cleanup(func() {
		if log, _ := os.ReadFile(filepath.Join(p.dir, "log")); t.Failed() {
			t.Logf("%s", log)
		}
	})
	return p
}

func (p *pair) home(party int) string { return filepath.Join(p.dir, fmt.Sprint("home-", party)) }

// disk is the party's file system: the results, and wherever a spare certificate may go.
func (p *pair) disk(party int) string { return filepath.Join(p.dir, fmt.Sprint("disk-", party)) }
func (p *pair) out(party int) string  { return filepath.Join(p.disk(party), "out") }

func (p *pair) join(party int, flags ...string) *exec.Cmd {
	certtest.Check(p.t, os.MkdirAll(p.disk(party), 0o700))
	log, err := os.OpenFile(filepath.Join(p.dir, "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	certtest.Check(p.t, err)
	p.t.Cleanup(func() { _ = log.Close() })
	args := []string{"join", p.file, "--home", p.home(party), "--out", p.out(party), "--listen", p.listen[party], "--mdns=false", "--timeout=2m"}
	cmd := exec.Command(binary(p.t), append(args, flags...)...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = p.disk(party), []string{"TMPDIR=" + p.disk(party), "HOME=" + p.disk(party)}, log, log
	return cmd
}

func (p *pair) locked() []string { return []string{"--recipient", p.secret.Recipient().String()} }

// supervise runs the second party again and again, until it succeeds or is stopped.
func (p *pair) supervise() (stop func()) {
	ctx, cancel := context.WithCancel(p.t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for tries := 0; tries < 10 && ctx.Err() == nil; tries++ {
			cmd := p.join(1, "--linger=2m")
			if cmd.Start() != nil {
				return
			}
			interrupt := context.AfterFunc(ctx, func() { _ = cmd.Process.Signal(os.Interrupt) })
			err := cmd.Wait()
			if interrupt(); err == nil {
				return
			}
		}
	})
	return func() { cancel(); running.Wait() }
}

// strike runs the first party under the tracer, and reports whether the fault came about.
func (p *pair) strike(f fault, at func(steps []string) bool, flags ...string) bool {
	tr := tracer{below: p.disk(0), fault: f, strikes: at}
	status, err := tr.run(p.join(0, flags...))
	if errors.Is(err, syscall.EPERM) {
		p.t.Skip("ptrace is not allowed here")
	}
	certtest.Check(p.t, err)
	p.t.Logf("status %d after %q", status, tr.steps)
	if status > 1 || !tr.struck && status != 0 {
		p.t.Fatalf("it ended with status %d", status)
	}
	return tr.struck
}

// finish starts the first party again, now with a lock, and requires one
// certificate, a share of it at each party, and no share in plain text at the first.
func (p *pair) finish() {
	t := p.t
	last := p.join(0, append(p.locked(), "--linger=2m")...)
	certtest.Check(t, last.Start())
	exited := make(chan error, 1)
	go func() { exited <- last.Wait() }()
	certtest.Check(t, p.awaitCertificates(last, exited))

	certificate, err := cert.Load(filepath.Join(p.out(0), "certificate.json"))
	certtest.Check(t, err)
	var partials []*threshold.Partial
	for party := range p.listen {
		paths, _ := filepath.Glob(filepath.Join(p.out(party), "share-*"))
		if len(paths) != 1 {
			t.Fatalf("party %d has the shares %q", party, paths)
		}
		share, err := threshold.LoadShare(paths[0], threshold.Unlock{Identities: []string{p.secret.String()}})
		certtest.Check(t, err)
		partial, err := share.Sign(strings.NewReader("message"), threshold.SignOptions{})
		certtest.Check(t, err)
		partials = append(partials, partial)
	}
	_, err = threshold.Combine(certificate, partials, threshold.CombineOptions{})
	certtest.Check(t, err)
	for name, content := range filesIn(t, p.out(0)) {
		if _, err := threshold.ParseShare(content, threshold.Unlock{}); err == nil || strings.HasPrefix(name, "pending-") {
			t.Errorf("%s is left, in plain text or pending", name)
		}
	}
}

// awaitCertificates ends the first party's stay once both have the certificate: it
// cannot know that the second has it, if that one has left.
func (p *pair) awaitCertificates(first *exec.Cmd, exited <-chan error) error {
	for deadline := time.After(patience); ; {
		select {
		case err := <-exited:
			return err
		case <-deadline:
			return errors.Join(errors.New("the ceremony does not end"), first.Process.Kill(), <-exited)
		case <-time.After(50 * time.Millisecond):
		}
		log, _ := os.ReadFile(filepath.Join(p.dir, "log"))
		_, resumed, _ := strings.Cut(string(log), "resuming a ceremony")
		if _, err := os.Stat(filepath.Join(p.out(1), "certificate.json")); err == nil && strings.Contains(resumed, "] done") {
			_ = first.Process.Signal(os.Interrupt)
			return <-exited
		}
	}
}

// atEveryStep runs a scenario with each fault at step 1, 2, and so on, until the
// scenario reports that there is no such step.
func atEveryStep(t *testing.T, atLeast int, scenario func(p *pair, f fault, step int) bool) {
	for _, f := range []fault{crash, fullDisk} {
		t.Run(string(f), func(t *testing.T) {
			t.Parallel()
			step := 1
			for more := true; more; step++ {
				t.Run(strconv.Itoa(step), func(t *testing.T) {
					more = false
					p := newPair(t)
					defer p.supervise()()
					if more = scenario(p, f, step); more {
						p.finish()
					} else if step <= atLeast {
						t.Errorf("the tracer saw only %d steps", step-1)
					}
				})
				more = more && step < 100
			}
		})
	}
}

func TestFaultAtEveryStepOnDisk(t *testing.T) {
	t.Parallel()
	atEveryStep(t, 25, func(p *pair, f fault, step int) bool {
		return p.strike(f, func(steps []string) bool { return len(steps) == step })
	})
}

// The first run dies with a plain share that it never signed for. The second must
// encrypt that and set it aside, and is struck on the way.
func TestSlowFaultAtEveryStepOfARecovery(t *testing.T) {
	takesMinutes(t)
	t.Parallel()
	past := func(steps []string, prefix string) bool {
		return slices.ContainsFunc(steps[:len(steps)-1], func(step string) bool { return strings.HasPrefix(step, prefix) })
	}
	published := func(steps []string) bool { return past(steps, "rename share-") }
	atEveryStep(t, 20, func(p *pair, f fault, step int) bool {
		if !p.strike(crash, published) {
			p.t.Fatal("no share was published")
		}
		// Once the journal has forgotten the share, the steps are those of a first run.
		return p.strike(f, func(steps []string) bool {
			return len(steps) == step && !past(steps, "rename journal-")
		}, p.locked()...)
	})
}
