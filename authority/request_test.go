package authority

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/internal/textfile"
	"github.com/biprime/biprime/threshold"
)

// forge drafts any certificate, as a requester with its own tools could.
func (h *holders) forge(template *x509.Certificate) *Request {
	return must(h.draft(func(key crypto.Signer, _ x509.SignatureAlgorithm) ([]byte, error) {
		return x509.CreateCertificate(rand.Reader, template, h.Issuer, subjectKey.Public(), key)
	}))
}

func TestSummaryHidesNothingAndStaysText(t *testing.T) {
	h := newRoot(t)
	commonName := func(value string) pkix.RelativeDistinguishedNameSET {
		return pkix.RelativeDistinguishedNameSET{{Type: attributes[0].oid, Value: value}}
	}
	s := h.forge(&x509.Certificate{
		RawSubject: must(asn1.Marshal(pkix.RDNSequence{commonName("bank.example"), commonName("a\n  CA  no\x1b[8m\u202e,O=b")})),
		IsCA:       true, BasicConstraintsValid: true, MaxPathLen: -1,
		CRLDistributionPoints: []string{"http://a/\r\n"},
		UnknownExtKeyUsage:    []asn1.ObjectIdentifier{{1, 2, 4}},
		ExtraExtensions: []pkix.Extension{
			{Id: asn1.ObjectIdentifier{1, 2, 3}, Critical: true, Value: []byte{5, 0}},
			{Id: oidAlternativeNames, Value: element(0x30, element(0x82, []byte("a\x1b[2K")), element(0xa0, []byte{5, 0}))},
		},
	}).Summary()
	text := s.String()
	for _, want := range []string{
		`CN=a\n  CA  no\x1b[8m\u202e\,O=b,CN=bank.example`, "Issuer     CN=Root", "CA         YES", "Key        Ed25519",
		`DNS:a\x1b[2K`, "other:a0020500", "1.2.3 (critical) 0500", "1.2.4", `CRL at http://a/\r\n`,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from\n%s", want, text)
		}
	}
	if flat := strings.ReplaceAll(text, "\n", ""); textfile.Printable(flat) != flat || strings.Count(text, "\n  CA ") != 1 {
		t.Errorf("the summary is not plain text: %q", text)
	}
	if s.OwnKey || !must(h.Root(Profile{Subject: "CN=Root"})).Summary().OwnKey {
		t.Error("the summary mistakes whose key is certified")
	}
}

// Other verifiers would find a CA in each of these, where crypto/x509 finds none.
func TestBodiesThatCannotBeShownAreRefusedOrFlagged(t *testing.T) {
	h := newRoot(t)
	request := h.forge(&x509.Certificate{Subject: pkix.Name{CommonName: "sub"}, IsCA: true, BasicConstraintsValid: true})
	if s, could := RecognizeBody(request.body); !could || s == nil || !s.CA || s.Subject != "CN=sub" {
		t.Errorf("a plain body gives %v, %v", s, could)
	}
	var content, field cryptobyte.String
	var fields [][]byte
	whole := cryptobyte.String(request.body)
	for whole.ReadASN1(&content, 0x30); content.ReadAnyASN1Element(&field, nil); {
		fields = append(fields, field)
	}
	for name, body := range map[string][]byte{
		"version 1":               element(0x30, fields[1:]...),
		"a constructed unique ID": element(0x30, slices.Insert(slices.Clone(fields), 7, element(0xa1, element(0x03, []byte{0})))...),
		"indefinite length":       slices.Concat([]byte{0x30, 0x80}, slices.Concat(fields...), []byte{0, 0}),
		"cut short":               request.body[:100],
	} {
		request.body = body
		certtest.WantError(t, refusal(ParseRequest(request.Marshal())), "shown in full")
		if s, could := RecognizeBody(body); s != nil || !could {
			t.Errorf("%s: got %v, %v", name, s, could)
		}
	}
	for _, text := range []string{"", "0 errors\n", "release 1.0\n"} {
		if _, could := RecognizeBody([]byte(text)); could {
			t.Errorf("%q is taken for a body", text)
		}
	}
}

func TestARequestBindsItsKeyAndAlgorithm(t *testing.T) {
	h, other := newRoot(t), newHolders(t, 1024, Profile{Subject: "CN=Root"})
	request := must(h.Root(Profile{Subject: "CN=Root"}))
	certtest.WantError(t, refusal(request.Sign(other.shares[0])), "is for the key "+h.Key.Fingerprint())
	certtest.WantError(t, refusal(request.Combine(other.Key, nil)), "is for the key "+h.Key.Fingerprint())
	var partials []*threshold.Partial
	for _, share := range h.shares {
		partials = append(partials, must(share.Sign(bytes.NewReader(request.body), threshold.SignOptions{Padding: threshold.PSS})))
	}
	certtest.WantError(t, refusal(request.Combine(h.Key, partials)), "use pss", "needs pkcs1")
	request.options.Hash = crypto.SHA384 // not what the body names
	certtest.WantError(t, refusal(ParseRequest(request.Marshal())), "shown in full")
}

func TestFilesSurviveSaving(t *testing.T) {
	h := newRoot(t)
	requests := []*Request{must(h.Root(Profile{Subject: "CN=Root"})), must(h.CSR(Profile{Subject: "CN=Sub"})), must(h.CRL(Revocations{}))}
	forms := func(file []byte) map[string][]byte {
		forms := certtest.SavedForms(string(file))
		forms["quoted"] = []byte("Voil\xe0:\n> " + strings.ReplaceAll(string(file), "\n", "\n> "))
		forms["one line"] = bytes.ReplaceAll(file, []byte("\n"), []byte(" "))
		return forms
	}
	for _, request := range requests {
		for name, file := range forms(request.Marshal()) {
			if got, err := ParseRequest(file); err != nil || !IsRequest(file) || !bytes.Equal(got.body, request.body) {
				t.Errorf("a request, %s: %v", name, err)
			}
		}
		signed, want := h.sign(request), request.Summary()
		want.OwnKey = false
		files := forms(signed)
		files["DER"] = must(findDER(signed, want.Kind))[0]
		for name, file := range files {
			if got, err := Summarize(file); err != nil || len(got) != 1 || got[0].String() != want.String() {
				t.Errorf("a %s, %s: got %v, %v", want.Kind, name, got, err)
			}
		}
	}
	text := requests[0].Marshal()
	if IsRequest(slices.Concat([]byte("root.request"), make([]byte, 500), text)) {
		t.Error("an archive is taken for the request in it")
	}
	for want, err := range map[string]error{
		"cut off":                   refusal(ParseRequest(text[:300])),
		"several requests":          refusal(ParseRequest(slices.Concat(text, text))),
		"version 2":                 refusal(ParseRequest(armor.Request.Seal("", 2, nil))),
		"malformed":                 refusal(ParseRequest(armor.Request.Seal("", 1, []byte{0}))),
		"holders have yet to sign":  refusal(ParseCertificates(text)),
		"not a CSR but a CRL":       refusal(ParseCSR(h.sign(requests[2]))),
		"not a CRL, or a damaged":   refusal(ParseCRL(h.Issuer.Raw)),
		"cut off before its END li": refusal(Summarize(h.sign(requests[1])[:200])),
	} {
		certtest.WantError(t, err, want)
	}
}

func FuzzParseRequest(f *testing.F) {
	h := newRoot(f)
	for _, request := range []*Request{must(h.Root(Profile{Subject: "CN=Root", Names: []string{"a.example"}})), must(h.CSR(Profile{Subject: "CN=Sub", CA: true})), must(h.CRL(Revocations{}))} {
		f.Add(request.body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if s, _ := RecognizeBody(body); s != nil {
			if flat := strings.ReplaceAll(s.String(), "\n", ""); textfile.Printable(flat) != flat {
				t.Errorf("the summary is not plain text: %q", s)
			}
		}
	})
}

// Users have files like this one. If the test fails, fix the code.
func TestVersion1Sample(t *testing.T) {
	const key = "../threshold/testdata/v2/sign/"
	h := &holders{t: t, Authority: Authority{Key: must(cert.Load(key + "certificate.json"))}}
	for _, name := range []string{"share-1", "share-3"} {
		h.shares = append(h.shares, must(threshold.LoadShare(key+name, threshold.Unlock{})))
	}
	got := h.sign(must(ParseRequest(must(os.ReadFile("testdata/v1/root.request")))))
	if !bytes.Equal(got, must(os.ReadFile("testdata/v1/root.pem"))) {
		t.Errorf("got\n%s", got)
	}
}
