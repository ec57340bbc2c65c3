//go:build e2e && unix

package e2e

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/biprime/biprime/cert"
)

// Of seven parties, four may go on. The last misbehaves.
func TestCheaters(t *testing.T) {
	runTogether(t, map[string]scenario{
		"freezes mid-search":                freezes,
		"spoils every candidate":            spoils,
		"restarts whenever a search begins": keepsRestarting,
	})
}

type seven struct {
	t       *testing.T
	honest  []*machine
	cheater *machine
	file    string
	began   time.Time
}

func newSeven(t *testing.T) *seven {
	machines := newLAN(t).addParties(7)
	return &seven{t, machines[:6], machines[6], writeCeremony(t, machines, "--bits", "1024", "--min-parties", "4"), time.Now()}
}

func (c *seven) join() []string {
	return []string{"join", c.file, "--out", "out", "--linger", "2s", "--json"}
}

func freezes(t *testing.T) bool {
	c := newSeven(t)
	parties := searching(append(slices.Clone(c.honest), c.cheater), c.join())
	if err := parties[6].cmd.Process.Signal(syscall.SIGSTOP); err != nil || tooLate(parties...) {
		return false
	}
	return c.requireFinishedWithout(parties[:6], "going on without "+c.cheater.name)
}

func spoils(t *testing.T) bool {
	c := newSeven(t)
	parties := startAll(c.honest, c.join()...)
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	spoiler := *c.cheater
	spoiler.installed = self
	spoiler.start(spoilCommand, c.file)
	return c.requireFinishedWithout(parties, "gave an account that differs")
}

func keepsRestarting(t *testing.T) bool {
	c := newSeven(t)
	parties := startAll(c.honest, c.join()...)
	over := func() bool { return parties[0].printed("dispute:") || parties[0].printed("signing:") }
	for limit := time.After(patience); !over(); {
		p := c.cheater.start(c.join()...)
		for !p.printed("search:") && !over() {
			select {
			case <-p.stderr.written:
			case <-parties[0].stderr.written:
			case <-limit:
				t.Fatal("the restarts have no end")
			}
		}
		p.kill()
	}
	if !parties[0].printed("dispute:") {
		return !tooLate(parties...)
	}
	return c.requireFinishedWithout(parties, "broke off 4 attempts")
}

// requireFinishedWithout checks that all the honest have one certificate, which at least
// five have signed, and that the cheater is named in every dispute, and in a notice.
func (c *seven) requireFinishedWithout(honest []*process, notice string) bool {
	t := c.t
	requireSuccess(t, honest...)
	var paths []string
	for i, p := range honest {
		paths = append(paths, c.honest[i].certificate())
		var summary struct {
			Disputes []struct{ Accuser, Accused struct{ Name string } }
		}
		if err := json.Unmarshal([]byte(p.stdout.String()), &summary); err != nil {
			t.Fatal(err)
		}
		for _, d := range summary.Disputes {
			if d.Accuser.Name != c.cheater.name && d.Accused.Name != c.cheater.name {
				t.Errorf("%s has %+v", p.name, d)
			}
		}
		if p.printed("dispute:") != (len(summary.Disputes) == 1) {
			t.Errorf("%s ends with the disputes %+v", p.name, summary.Disputes)
		}
		if !slices.ContainsFunc(strings.Split(p.stderr.String(), "\n"), func(line string) bool {
			return strings.Contains(line, notice) && strings.Contains(line, c.cheater.name)
		}) {
			t.Errorf("%s does not say %q of %s", p.name, notice, c.cheater.name)
		}
	}
	requireSameCertificate(t, paths...)
	certificate, err := cert.Load(paths[0])
	if err != nil {
		t.Fatal(err)
	}
	if len(certificate.Parties) < 5 || !slices.ContainsFunc(certificate.Absent, func(i cert.Invitee) bool { return i.Name == c.cheater.name }) {
		t.Errorf("%d parties signed, without %v", len(certificate.Parties), certificate.Absent)
	}
	if saved, err := os.Stat(paths[0]); err == nil {
		t.Logf("%d parties had a certificate after %v", len(certificate.Parties), saved.ModTime().Sub(c.began).Round(time.Second))
	}
	return true
}
