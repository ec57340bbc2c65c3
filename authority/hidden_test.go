package authority

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/cryptobyte"
	tags "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/biprime/biprime/internal/certtest"
)

// stowaway is what a requester would have signed unseen.
var stowaway = []byte("stowaway")

func TestSummaryShowsWhatX509PassesOver(t *testing.T) {
	h, extra := newRoot(t), element(tags.OCTET_STRING, stowaway)
	url, caRepository := element(0x86, stowaway), must(asn1.Marshal(asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 5}))
	with := func(id asn1.ObjectIdentifier, value ...[]byte) *x509.Certificate {
		critical := id.Equal(oidKeyUsage) || id.Equal(oidBasicConstraints) // as is usual, so that only the value stands out
		return &x509.Certificate{ExtraExtensions: []pkix.Extension{{Id: id, Critical: critical, Value: slices.Concat(value...)}}}
	}
	commonName := slices.Concat(must(asn1.Marshal(attributes[0].oid)), element(tags.UTF8String, []byte("a")))
	for name, template := range map[string]*x509.Certificate{
		"a key identifier":            {SubjectKeyId: stowaway},
		"the issuer's key identifier": with(oidAuthorityKeyID, element(0x30, element(0x80, stowaway))),
		"the issuer's serial number":  with(oidAuthorityKeyID, element(0x30, element(0x82, stowaway))),
		"a CRL that is at no URL":     with(oidCRLLocations, element(0x30, element(0x30, element(0xa0, element(0xa0, element(0x82, stowaway)))))),
		"another issuer of the CRL":   with(oidCRLLocations, element(0x30, element(0x30, element(0xa2, url)))),
		"another access method":       with(oidAuthorityInfo, element(0x30, element(0x30, caRepository, url))),
		"more bits of key usage":      with(oidKeyUsage, element(tags.BIT_STRING, []byte{0, 0x80, 0}, stowaway)),
		"more after the constraints":  with(oidBasicConstraints, element(0x30), extra),
		"more after the names":        with(oidAlternativeNames, element(0x30, element(0x82, []byte("a.example"))), extra),
		"more within the subject":     {RawSubject: element(0x30, element(tags.SET, element(0x30, commonName, extra)))},
	} {
		if text := h.forge(template).Summary().String(); !strings.Contains(strings.ToLower(text), fmt.Sprintf("%x", stowaway)) {
			t.Errorf("%s is missing from\n%s", name, text)
		}
	}
}

func TestOurOwnRequestsNeedNoHexadecimal(t *testing.T) {
	h := newRoot(t)
	leaf, _, err := h.Issue(newCSR("leaf", []string{"a.example"}),
		Profile{Usages: []string{"server", "client"}, CRLURLs: []string{"http://a/crl"}, IssuerURLs: []string{"http://a/root"}})
	certtest.Check(t, err)
	sub, _, err := h.Issue(newCSR("sub", nil), Profile{CA: true})
	certtest.Check(t, err)
	for _, request := range []*Request{
		leaf, sub, must(h.Root(Profile{Subject: "CN=Root", Days: maxDays})),
		must(h.CRL(Revocations{Serials: []*big.Int{big.NewInt(7)}, Reason: "superseded"})),
	} {
		if s := request.Summary(); len(s.Others) > 0 || strings.Count(s.String(), ", superseded\n") != len(s.Revoked) {
			t.Errorf("got\n%s", s)
		}
	}
}

// insert puts a field into the element that path leads to. A negative index counts from the end.
func insert(encoded cryptobyte.String, field []byte, path ...int) []byte {
	var content, child cryptobyte.String
	var tag tags.Tag
	var children [][]byte
	for encoded.ReadAnyASN1(&content, &tag); content.ReadAnyASN1Element(&child, nil); {
		children = append(children, child)
	}
	if len(path) == 1 {
		return element(tag, slices.Insert(children, (path[0]+len(children)+1)%(len(children)+1), field)...)
	}
	i := (path[0] + len(children)) % len(children)
	children[i] = insert(children[i], field, path[1:]...)
	return element(tag, children...)
}

func TestABodyWithAFieldThatIsNotShownIsRefused(t *testing.T) {
	h, extra := newRoot(t), element(tags.OCTET_STRING, stowaway)
	root, csr := must(h.Root(Profile{Subject: "CN=Root"})), must(h.CSR(Profile{Subject: "CN=Sub"}))
	list := must(h.CRL(Revocations{Serials: []*big.Int{big.NewInt(7)}, Reason: "superseded"}))
	// OpenSSL takes a CSR's extensions from this attribute of Microsoft's too.
	asksForCA := element(0x30, must(asn1.Marshal(asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 311, 2, 1, 14})), element(tags.SET, must(asn1.Marshal(caExtensions))))
	for name, body := range map[string][]byte{
		"a unique ID":               insert(root.body, element(0x82, []byte{0}, stowaway), 7),
		"more in the validity":      insert(root.body, extra, 4, -1),
		"more in an extension":      insert(root.body, extra, -1, 0, 0, -1),
		"more after the extensions": insert(root.body, extra, -1),
		"an attribute of a CSR":     insert(csr.body, asksForCA, -1, 0),
		"more after a CSR":          insert(csr.body, extra, -1),
		"more in an entry":          insert(list.body, extra, -2, 0, -1),
		"more after a CRL":          insert(list.body, extra, -1),
	} {
		_, err := newRequest(root.modulus, root.options, body)
		t.Run(name, func(t *testing.T) { certtest.WantError(t, err, "shown in full") })
		if _, could := RecognizeBody(body); !could {
			t.Errorf("%s: it passes for an ordinary file", name)
		}
	}
}

// With the CA's signature it would vouch for a revoked certificate.
func TestTheBodyOfAnOCSPResponseIsFlagged(t *testing.T) {
	responder := element(0xa2, element(tags.OCTET_STRING, make([]byte, 20)))
	if _, could := RecognizeBody(element(0x30, responder, element(tags.GeneralizedTime, []byte("20270101000000Z")), element(0x30))); !could {
		t.Error("it passes for an ordinary file")
	}
}
