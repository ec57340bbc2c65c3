package main

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/biprime/biprime/authority"
	"github.com/biprime/biprime/internal/certtest"
)

// x509 runs a subcommand, has three holders sign its request, and returns the
// name of the PEM file.
func (k sampleKey) x509(output string, args ...string) string {
	k.t.Helper()
	key := []string{"--cert", k.sample("certificate.json")}
	request := k.run("request", append(append([]string{"x509"}, args...), key...)...)
	combine := append([]string{"combine", "--message", request}, key...)
	for _, share := range []string{"share-1", "share-3", "share-5"} {
		combine = append(combine, k.run(share+".partial", "sign", "--yes", "--share", k.sample(share), request))
	}
	return k.run(output, combine...)
}

// opensslCSR makes name.key, and returns the name of its CSR.
func (k sampleKey) opensslCSR(name string, args ...string) string {
	k.openssl(append([]string{"req", "-new", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
		"-subj", "/CN=" + name, "-keyout", k.file(name + ".key"), "-out", k.file(name + ".csr")}, args...)...)
	return k.file(name + ".csr")
}

func (k sampleKey) rootAndServer() (root, leaf string) {
	root = k.x509("root.pem", "root", "--subject", "CN=Example Root,O=Example,C=CH")
	csr := k.opensslCSR("server", "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1", "-addext", "basicConstraints=critical,CA:TRUE")
	return root, k.x509("server.pem", "issue", "--issuer", root, "--crl-url", "http://localhost/root.crl", csr)
}

func TestOpenSSLAcceptsALeafUntilItIsRevoked(t *testing.T) {
	k := newSampleKey(t, "sign")
	root, leaf := k.rootAndServer()
	verify := func(list string) string {
		out, _ := exec.Command("openssl", "verify", "-x509_strict", "-check_ss_sig", "-crl_check", "-purpose", "sslserver",
			"-CAfile", root, "-CRLfile", list, leaf).CombinedOutput()
		return strings.TrimSpace(string(out))
	}
	empty := k.x509("1.crl", "crl", "--issuer", root)
	if got := verify(empty); got != leaf+": OK" {
		t.Error(got)
	}
	if text := k.openssl("x509", "-in", leaf, "-noout", "-text"); !strings.Contains(text, "CA:FALSE") {
		t.Errorf("the CSR made itself a CA:\n%s", text)
	}
	byFile := k.x509("2.crl", "crl", "--issuer", root, "--revoke", leaf, "--reason", "key-compromise")
	bySerial := k.x509("3.crl", "crl", "--issuer", root, "--serial", strings.TrimSpace(k.openssl("x509", "-in", leaf, "-noout", "-serial")))
	carried := k.x509("4.crl", "crl", "--issuer", root, "--previous", byFile, "--padding", "pss", "--hash", "sha384")
	for _, list := range []string{byFile, bySerial, carried} {
		if got := verify(list); !strings.Contains(got, "certificate revoked") {
			t.Errorf("%s: %s", list, got)
		}
	}
}

func TestOpenSSLAcceptsTheKeyAboveAndBelowAnotherCA(t *testing.T) {
	k := newSampleKey(t, "sign")
	root := k.x509("root.pem", "root", "--subject", "CN=Root", "--padding", "pss")
	middle := k.x509("middle.pem", "issue", "--issuer", root, "--ca", "--path-length", "1", k.opensslCSR("middle"))
	csr := k.x509("lower.csr", "csr", "--subject", "/O=Example/CN=Lower", "--ca")
	k.openssl("req", "-in", csr, "-verify", "-noout")
	k.openssl("x509", "-req", "-in", csr, "-copy_extensions", "copy", "-CA", middle, "-CAkey", k.file("middle.key"), "-days", "30", "-out", k.file("lower.pem"))
	chain := k.file("chain.pem")
	certtest.Check(t, os.WriteFile(chain, []byte(k.read(middle)+k.read(k.file("lower.pem"))), 0o600))
	leaf := k.x509("leaf.pem", "issue", "--issuer", chain, "--usage", "client", "--san", "a@example.com", k.opensslCSR("leaf"))
	k.openssl("verify", "-x509_strict", "-purpose", "sslclient", "-CAfile", root, "-untrusted", chain, leaf)
}

func TestTLSClientsAcceptAServer(t *testing.T) {
	k := newSampleKey(t, "sign")
	root, leaf := k.rootAndServer()
	pair, err := tls.LoadX509KeyPair(leaf, k.file("server.key"))
	certtest.Check(t, err)
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{pair}})
	certtest.Check(t, err)
	var server sync.WaitGroup
	defer server.Wait()
	defer func() { _ = listener.Close() }()
	server.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_, _ = conn.Write([]byte("hello\n"))
			_ = conn.Close()
		}
	})
	address, roots := listener.Addr().String(), x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(k.read(root)))
	for name, want := range map[string]bool{"localhost": true, "127.0.0.1": true, "other.example": false} {
		conn, err := tls.Dial("tcp", address, &tls.Config{RootCAs: roots, ServerName: name})
		if err == nil {
			_ = conn.Close()
		}
		if (err == nil) != want {
			t.Errorf("%s: %v", name, err)
		}
	}
	out := k.openssl("s_client", "-connect", address, "-CAfile", root, "-x509_strict", "-verify_return_error", "-verify_hostname", "localhost", "-ign_eof")
	if !strings.Contains(out, "Verification: OK") || !strings.Contains(out, "hello") {
		t.Error(out)
	}
}

func TestSignSaysWhenAPlainFileIsACertificatesBody(t *testing.T) {
	k := newSampleKey(t, "sign")
	roots, err := authority.ParseCertificates([]byte(k.read(k.x509("root.pem", "root", "--subject", "CN=Hidden"))))
	certtest.Check(t, err)
	body := roots[0].RawTBSCertificate
	for want, file := range map[string][]byte{"CN=Hidden": body, "may be the body": append([]byte{0x30, 0x80}, body[4:]...)} {
		stdout, stderr, err := runAlone(t.Context(), signCommand(), bytes.NewReader(file), "--share", k.sample("share-1"), "-")
		if err != nil || stdout == "" || !strings.Contains(stderr, want) {
			t.Errorf("got %v, and no %q in\n%s", err, want, stderr)
		}
	}
}
