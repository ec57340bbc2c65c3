package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/internal/certtest"
)

// reshare has seven nodes take over the key of a certificate, each in a process and
// a directory of its own. Those with a share deal it. The first is killed once.
func (k sampleKey) reshare(name, certificate, bootstrap string, shares []string) (newCertificate string, newShares []string) {
	t, args := k.t, []string{"init", "--name", name, "--from", certificate, "--threshold", "4", "--bootstrap", bootstrap}
	for i := range 7 {
		id := k.read(k.run("id", "id", "--home", k.file(fmt.Sprint("home-", i))))
		args = append(args, "--party", fmt.Sprintf("node-%d=%s", i, strings.TrimSpace(id)))
	}
	file := k.run(name+".toml", args...)
	join := func(i int) *terminal {
		args := []string{"join", file, "--json", "--home", fmt.Sprint("home-", i), "--out", fmt.Sprint(name, "-", i)}
		if i < len(shares) {
			args = append(args, "--share", shares[i])
		}
		return openTerminal(t, k.scratch, args...)
	}
	var nodes []*terminal
	for i := range 7 {
		nodes = append(nodes, join(i))
	}
	nodes[0].await(nodes[0].stderr, "Any 4 of these 7 parties will then have the key")
	nodes[0].await(nodes[0].stderr, "roster code")
	_ = nodes[0].cmd.Process.Kill() // unless it has ended already
	_ = nodes[0].cmd.Wait()
	nodes[0] = join(0)
	for _, node := range nodes {
		var s display.Summary
		stdout, stderr := node.finish(0)
		certtest.Check(t, json.Unmarshal(stdout, &s))
		if !bytes.Contains(stderr, []byte("must destroy its old share")) || len(s.Shares) != 1 {
			t.Fatalf("got %+v and\n%s", s, stderr)
		}
		newCertificate, newShares = k.file(s.Certificate), append(newShares, k.file(s.Shares[0]))
	}
	k.run("report", "verify", newCertificate, "--ceremony", file)
	return newCertificate, newShares
}

func TestAReleasedKeyIsResharedAndRefreshed(t *testing.T) {
	k := newSampleKey(t, "sign")
	k.samples, _ = filepath.Abs(k.samples)
	node := openTerminal(t, k.scratch, "bootstrap", "--home", "bootstrap")
	bootstrap := node.await(node.stdout, "/p2p/")
	old := []string{k.sample("share-1"), k.sample("share-3"), k.sample("share-5")}
	before := k.read(old[0])
	second, secondShares := k.reshare("second", k.sample("certificate.json"), bootstrap, old)
	third, thirdShares := k.reshare("third", second, bootstrap, secondShares)
	if k.read(old[0]) != before || k.read(k.run("third.pem", "export", third)) != k.read(k.file("public.pem")) {
		t.Error("an old share or the public key has changed")
	}

	sign := func(shares ...string) (partials []string) {
		for _, share := range shares {
			partials = append(partials, k.run(fmt.Sprint("partial-", len(partials)), "sign", "--share", share, k.sample("message")))
		}
		return partials
	}
	for certificate, shares := range map[string][]string{second: secondShares, third: thirdShares} {
		k.run("backup", "inspect", shares[0], "--cert", certificate)
		combine := append([]string{"combine", "--cert", certificate}, sign(shares[0], shares[2], shares[5], shares[6])...)
		k.verifySignature(k.run("signature", combine...), "pkcs1", "sha256")
	}
	mixed := append([]string{"--cert", third}, sign(thirdShares[0], thirdShares[1], secondShares[2], old[0])...)
	_, _, err := runAlone(t.Context(), combineCommand(), nil, mixed...)
	certtest.WantError(t, err, "partial-2 is of generation 2", "partial-3 is of generation 1", "different generations do not combine")

	report, _, err := runAlone(t.Context(), verifyCommand(), nil, third)
	certtest.Check(t, err)
	shown, notShown, _ := strings.Cut(report, "It does not show")
	if strings.Count(shown, "(under a new identity)") != 3 || !strings.Contains(shown, "Generation 1, demo, made the modulus: any 3 of 5") ||
		!strings.Contains(shown, "Generation 3, third") || strings.Contains(shown, "primes are large") || !strings.Contains(notShown, "primes are large") {
		t.Error(report)
	}
}
