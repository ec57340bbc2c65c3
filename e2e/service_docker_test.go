//go:build e2e

package e2e

import (
	"debug/elf"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/certtest"
)

// composeOverride surrounds the documented party with a network that has no way
// out, a bootstrap node, and a party whose home is a read-only mount.
const composeOverride = `networks: {default: {internal: true}}
services:
  party: {image: %[1]s}
  bootstrap: {image: %[1]s, command: bootstrap --node-key /key/identity, volumes: ["./bootstrap:/key:ro"]}
  other:
    image: %[1]s
    command: join /config/ceremony.toml --home /key --out /data/out --wait-forever --mdns=false
    volumes: ["./other:/key:ro", "./config:/config:ro", /data]
`

// composeProgram skips the test where it cannot run containers.
func composeProgram(t *testing.T) []string {
	program, err := elf.Open(binary(t))
	certtest.Check(t, err)
	defer func() { _ = program.Close() }()
	switch {
	case program.Section(".interp") != nil:
		t.Skip("the image needs a static binary: set CGO_ENABLED=0")
	case os.Getuid() != 0 || exec.Command("docker", "version").Run() != nil:
		t.Skip("needs root and Docker")
	case exec.Command("docker", "compose", "version").Run() == nil:
		return []string{"docker", "compose"}
	case exec.Command("docker-compose", "version").Run() != nil:
		t.Skip("needs Docker Compose")
	}
	return []string{"docker-compose"}
}

// mountedKey makes an identity as a secret store mounts it: root's, with mode 0440.
func mountedKey(t *testing.T, home string) (id string) {
	id = biprime(t, "id", "--home", home)
	key := filepath.Join(home, "identity")
	certtest.Check(t, errors.Join(os.Chown(key, 0, 65532), os.Chmod(key, 0o440), os.Chmod(home, 0o755)))
	return id
}

func TestDocumentedComposeFile(t *testing.T) {
	t.Parallel()
	program, dir, name := composeProgram(t), t.TempDir(), fmt.Sprint("biprime-e2e-", os.Getpid())
	page, err := os.ReadFile("../docs/services.md")
	certtest.Check(t, err)
	_, file, _ := strings.Cut(string(page), "## Docker Compose\n\n```yaml\n")
	file, _, _ = strings.Cut(file, "```")
	for i, text := range []string{file, fmt.Sprintf(composeOverride, name)} { // the later wins
		path := filepath.Join(dir, fmt.Sprintf("compose-%d.yaml", i))
		certtest.Check(t, os.WriteFile(path, []byte(text), 0o600))
		program = append(program, "--file", path)
	}
	compose := func(args ...string) string {
		t.Helper()
		return mustRun(t, program[0], slices.Concat(program[1:], []string{"--project-name", name}, args)...)
	}
	image := t.TempDir()
	mustRun(t, "install", "-m", "755", binary(t), filepath.Join(image, "biprime"))
	mustRun(t, "docker", "build", "--tag", name, "--file", "../scripts/Dockerfile", image)
	t.Cleanup(func() { mustRun(t, "docker", "image", "rm", name) })
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(compose("logs", "--no-color"))
		}
		compose("down", "--volumes", "--timeout", "5")
	})

	biprime(t, "init", "--name", "compose", "--bits", "512", "--purpose", "sign", "--out", filepath.Join(dir, "ceremony.toml"),
		"--bootstrap", "/dns4/bootstrap/tcp/4001/p2p/"+mountedKey(t, filepath.Join(dir, "bootstrap")),
		"--party", "other="+mountedKey(t, filepath.Join(dir, "other")),
		"--party", "party="+compose("run", "--rm", "-T", "party", "id"))
	mustRun(t, "mv", filepath.Join(dir, "ceremony.toml"), filepath.Join(dir, "config"))
	compose("up", "--detach")
	for _, service := range []string{"other", "party"} {
		container := compose("ps", "--all", "--quiet", service)
		if status := mustRun(t, "timeout", fmt.Sprint(patience.Seconds()), "docker", "wait", container); status != "0" {
			t.Fatalf("%s exited with status %s", service, status)
		}
	}
	compose("run", "--rm", "-T", "party", "verify", "out/certificate.json") // with BIPRIME_CEREMONY
	if again := compose("run", "--rm", "-T", "party"); !strings.Contains(again, "not a new one") {
		t.Errorf("a second start printed:\n%s", again)
	}
}
