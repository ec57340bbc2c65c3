package authority

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/biprime/biprime/internal/certtest"
)

func TestEveryAlgorithmSignsEveryKind(t *testing.T) {
	h := newRoot(t)
	for options, algorithm := range algorithms {
		h.Signature = options
		root := h.certificate(must(h.Root(Profile{Subject: "CN=Root"})))
		certtest.Check(t, root.CheckSignatureFrom(root))
		csr := must(ParseCSR(h.sign(must(h.CSR(Profile{Subject: "CN=Sub", CA: true})))))
		certtest.Check(t, csr.CheckSignature())
		list := must(ParseCRL(h.sign(must(h.CRL(Revocations{})))))
		certtest.Check(t, list.CheckSignatureFrom(root))
		if root.SignatureAlgorithm != algorithm.name || csr.SignatureAlgorithm != algorithm.name || list.SignatureAlgorithm != algorithm.name {
			t.Errorf("%v: got %v, %v and %v", options, root.SignatureAlgorithm, csr.SignatureAlgorithm, list.SignatureAlgorithm)
		}
	}
}

func TestDefaults(t *testing.T) {
	h := newRoot(t)
	leaf, _ := h.issue(newCSR("leaf", []string{"example.com"}), Profile{})
	sub, _ := h.issue(newCSR("sub", nil), Profile{CA: true})
	const signsAll = x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	for c, want := range map[*x509.Certificate]struct {
		days, pathLength int
		usage            x509.KeyUsage
	}{h.Issuer: {3650, -1, signsAll}, sub: {1825, 0, signsAll}, leaf: {365, -1, x509.KeyUsageDigitalSignature}} {
		if c.NotAfter.Sub(c.NotBefore) != time.Duration(want.days)*24*time.Hour || !c.NotBefore.Before(time.Now()) ||
			c.IsCA != (c != leaf) || c.MaxPathLen != want.pathLength || c.KeyUsage != want.usage ||
			len(c.SubjectKeyId) != 20 || c.SerialNumber.BitLen() < 100 {
			t.Errorf("got\n%s", summarizeCertificate(c, nil))
		}
	}
	roots := x509.NewCertPool()
	roots.AddCert(h.Issuer)
	certtest.Check(t, refusal(leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: "example.com"})))
}

func TestACSRGetsOnlyWhatIsShown(t *testing.T) {
	h := newRoot(t)
	private := pkix.Extension{Id: asn1.ObjectIdentifier{1, 2, 3}, Value: []byte{5, 0}}
	names := pkix.Extension{Id: oidAlternativeNames, Value: element(0x30, element(0x82, []byte("example.com")), element(0xa0, []byte{5, 0}))}
	csr := newCSR("leaf", nil, append([]pkix.Extension{private, names}, caExtensions...)...)
	leaf, notes := h.issue(csr, Profile{})
	if s := summarizeCertificate(leaf, nil); s.CA || len(s.Others) > 0 || !slices.Equal(s.Names, []string{"DNS:example.com"}) ||
		!slices.Equal(s.Usages, []string{"digitalSignature", "serverAuth"}) {
		t.Errorf("got\n%s", s)
	}
	for _, want := range []string{"CSR: 1.2.3 0500", "CSR: basicConstraints CA:TRUE", "CSR: keyUsage", "CSR: the name other:a0020500", "names come from the CSR"} {
		if !strings.Contains(strings.Join(notes, "\n"), want) {
			t.Errorf("the notes %q lack %q", notes, want)
		}
	}
	leaf, _ = h.issue(csr, Profile{Subject: "CN=other", Names: []string{"*.B\u00fccher.example", "::1", "IP:127.0.0.1", "a@example.com", "spiffe://example/a"}})
	want := []string{"DNS:*.xn--bcher-kva.example", "email:a@example.com", "IP:::1", "IP:127.0.0.1", "URI:spiffe://example/a"}
	if s := summarizeCertificate(leaf, nil); s.Subject != "CN=other" || !slices.Equal(s.Names, want) {
		t.Errorf("got\n%s", s)
	}
}

func TestIssueRefuses(t *testing.T) {
	h := newHolders(t, 1024, Profile{Subject: "CN=Root", Days: 30, PathLength: new(0)})
	good := newCSR("leaf", []string{"example.com"})
	leaf, notes := h.issue(good, Profile{})
	if !leaf.NotAfter.Equal(h.Issuer.NotAfter) || !strings.Contains(notes[len(notes)-1], "ends early") {
		t.Errorf("the leaf ends on %v, with the notes %q", leaf.NotAfter, notes)
	}
	forged := *good
	forged.Signature = make([]byte, 64)
	weak := must(x509.ParseCertificateRequest(must(x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{}, must(rsa.GenerateKey(rand.Reader, 1024))))))
	notCA, foreign, decrypting := h.Authority, h.Authority, h.Authority
	notCA.Issuer, foreign.Issuer = new(*h.Issuer), newRoot(t).Issuer
	notCA.Issuer.IsCA = false
	decrypting.Key = certtest.New(certtest.Options{Purpose: "decrypt", Threshold: 2}).Certificate
	issue := func(a Authority, csr *x509.CertificateRequest, p Profile) error {
		_, _, err := a.Issue(csr, p)
		return err
	}
	for want, err := range map[string]error{
		"not signed by its own key": issue(h.Authority, &forged, Profile{}),
		"has 1024 bits":             issue(h.Authority, weak, Profile{}),
		"outlive":                   issue(h.Authority, good, Profile{Days: 31}),
		"before this would begin":   issue(h.Authority, good, Profile{NotBefore: time.Now().AddDate(1, 0, 0)}),
		"leaves no room":            issue(h.Authority, good, Profile{CA: true}),
		"issuer's own name":         issue(h.Authority, newCSR("Root", nil), Profile{}),
		"no subject":                issue(h.Authority, newCSR("", nil), Profile{}),
		"not a host name":           issue(h.Authority, newCSR("leaf", []string{"bank.example\x00.evil.example"}), Profile{}),
		"not a CA's":                issue(notCA, good, Profile{}),
		"for another key":           issue(foreign, good, Profile{}),
		"purpose was decrypt":       issue(decrypting, good, Profile{}),
		"is missing":                issue(Authority{Key: h.Key}, good, Profile{}),
		"1 to 36600 days":           Profile{Days: -1}.Validate(),
		"only a CA":                 Profile{PathLength: new(1)}.Validate(),
		"not one of client":         Profile{Usages: []string{"all"}}.Validate(),
		"not a URL":                 Profile{CRLURLs: []string{"root.crl"}}.Validate(),
		"not an IP address":         Profile{Names: []string{"ip:example.com"}}.Validate(),
	} {
		certtest.WantError(t, err, want)
	}
}

func TestRevocationsCarryOver(t *testing.T) {
	h := newRoot(t)
	leaf, _ := h.issue(newCSR("leaf", nil), Profile{})
	now := time.Now()
	first := must(ParseCRL(h.sign(must(h.CRL(Revocations{Certificates: []*x509.Certificate{leaf}, Reason: "keyCompromise", ThisUpdate: now})))))
	second := must(ParseCRL(h.sign(must(h.CRL(Revocations{Previous: first, Serials: []*big.Int{big.NewInt(7), leaf.SerialNumber}, ThisUpdate: now})))))
	got, old := summarizeCRL(second).Revoked, summarizeCRL(first).Revoked[0]
	if len(got) != 2 || got[0] != old || !strings.HasSuffix(old, "key-compromise") || !strings.HasPrefix(got[1], "07 since") ||
		second.Number.Cmp(first.Number) <= 0 || !second.ThisUpdate.After(first.ThisUpdate) {
		t.Errorf("after\n%scame\n%s", summarizeCRL(first), summarizeCRL(second))
	}
	namesake := newHolders(t, 1024, Profile{Subject: "CN=Root"})
	for want, err := range map[string]error{
		"previous list is not":  refusal(namesake.CRL(Revocations{Previous: first})),
		"not from this issuer":  refusal(namesake.CRL(Revocations{Certificates: []*x509.Certificate{leaf}})),
		"not a positive number": refusal(h.CRL(Revocations{Serials: []*big.Int{new(big.Int)}})),
		"not one of":            refusal(h.CRL(Revocations{Reason: "boredom"})),
	} {
		certtest.WantError(t, err, want)
	}
}

func TestSubjects(t *testing.T) {
	const want = "CN=Caf\u00e9 \\+ Bar,O=Example\\, Inc.,C=CH"
	for _, text := range []string{want, " cn = Cafe\u0301 + Bar , o=Example\\2C Inc., C=CH", "/C=CH/O=Example, Inc./CN=Caf\\C3\\A9 + Bar"} {
		if got := showName(must(parseName(text))); got != want {
			t.Errorf("%q became %q", text, got)
		}
	}
	for text, want := range map[string]string{
		"":                              "write it as in",
		"O=Example, Inc.":               `as \,`,
		"XX=1":                          `"XX" is not one of CN,`,
		"C=Switzerland":                 "two capital letters",
		"CN=":                           "1 to 64",
		"CN=" + strings.Repeat("x", 65): "1 to 64",
		"CN=a\x1b[2Jb":                  "cannot hold",
		"CN=caf\xe9":                    "cannot hold",
		"DC=\u00e9":                     "cannot hold",
	} {
		certtest.WantError(t, refusal(parseName(text)), want)
	}
}
