package cert_test

import (
	"bytes"
	"fmt"
	"math/big"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/certtest"
)

func newKey() certtest.Dealt {
	return certtest.New(certtest.Options{Bits: 512, Purpose: "sign", Threshold: 2})
}

func marshal(t testing.TB, c *cert.Certificate) []byte {
	t.Helper()
	data, err := c.Marshal()
	certtest.Check(t, err)
	return data
}

func reparse(t testing.TB, c *cert.Certificate) *cert.Certificate {
	t.Helper()
	parsed, err := cert.Parse(marshal(t, c))
	certtest.Check(t, err)
	return parsed
}

func TestEveryKeyTypeSigns(t *testing.T) {
	var identities []crypto.PrivKey
	for _, keyType := range crypto.KeyTypes {
		key, _, err := crypto.GenerateKeyPair(keyType, 2048)
		certtest.Check(t, err)
		identities = append(identities, key)
	}
	c := reparse(t, certtest.New(certtest.Options{Bits: 512, Identities: identities}).Certificate)
	certtest.Check(t, c.Verify())
	for _, party := range c.Parties {
		party.Signature[20] ^= 1
		certtest.WantError(t, c.Verify(), "the signature of", party.Name)
		party.Signature[20] ^= 1
	}
}

func TestSignaturesCoverEveryField(t *testing.T) {
	for name, alter := range map[string]func(*cert.Certificate){
		"name":        func(c *cert.Certificate) { c.Ceremony.Name += "x" },
		"hash":        func(c *cert.Certificate) { c.Ceremony.Hash[31]++ },
		"protocol":    func(c *cert.Certificate) { c.Ceremony.Protocol = "classic" },
		"purpose":     func(c *cert.Certificate) { c.Ceremony.Purpose = "decrypt" },
		"threshold":   func(c *cert.Certificate) { c.Ceremony.Threshold++ },
		"open":        func(c *cert.Certificate) { c.Ceremony.Open = true },
		"invited":     func(c *cert.Certificate) { c.Ceremony.Invited++ },
		"min_parties": func(c *cert.Certificate) { c.Ceremony.MinParties-- },
		"seed":        func(c *cert.Certificate) { c.Seed[31]++ },
		"transcript":  func(c *cert.Certificate) { c.Transcript[31]++ },
		"attempt":     func(c *cert.Certificate) { c.Attempt = []byte{0} },
		"party name":  func(c *cert.Certificate) { c.Parties[2].Name = "north" },
		"roster": func(c *cert.Certificate) {
			c.Parties, c.VerificationKeys, c.Ceremony.MinParties = c.Parties[1:], c.VerificationKeys[1:], 2
		},
		"verification key": func(c *cert.Certificate) { c.VerificationKeys[2].Sub(c.Modulus, c.VerificationKeys[2]) },
		"modulus and proof": func(c *cert.Certificate) {
			other := certtest.New(certtest.Options{Bits: 768}).Certificate
			c.Modulus, c.Proof, c.Ceremony.Bits = other.Modulus, other.Proof, 768
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := newKey().Certificate
			alter(c)
			certtest.WantError(t, reparse(t, c).Verify(), "altered after signing")
		})
	}
}

func TestSignaturesDoNotExcuseABadProof(t *testing.T) {
	for want, alter := range map[string]func(*cert.Certificate){
		"not the stated 768": func(c *cert.Certificate) { c.Ceremony.Bits = 768 },
		"is prime":           func(c *cert.Certificate) { c.Modulus = certtest.Prime(512, 5) },
		"square root 5 does": func(c *cert.Certificate) { c.Proof.SquareRoots[5] = big.NewInt(2) },
		"N-th root 7 does":   func(c *cert.Certificate) { c.Proof.NthRoots[7] = big.NewInt(2) },
		"do not answer":      func(c *cert.Certificate) { c.Proof.SizeResponses[27] = big.NewInt(2) },
		"their challenge":    func(c *cert.Certificate) { c.Proof.SizeChallenge[27]++ },
		"0 square roots":     func(c *cert.Certificate) { c.Proof = cert.Proof{} },
	} {
		dealt := certtest.New(certtest.Options{Bits: 512})
		before := dealt.Certificate.Digest()
		alter(dealt.Certificate)
		if dealt.Certificate.Digest() == before {
			t.Errorf("%s: the digest is unchanged", want)
		}
		dealt.Sign()
		certtest.WantError(t, reparse(t, dealt.Certificate).Verify(), want)
	}
}

func TestMalformedValuesAreErrors(t *testing.T) {
	for want, alter := range map[string]func(*cert.Certificate){
		"2 to 256 parties":     func(c *cert.Certificate) { *c = cert.Certificate{} },
		"positive number":      func(c *cert.Certificate) { c.Modulus = nil },
		"every root":           func(c *cert.Certificate) { c.Proof.NthRoots[0] = nil },
		"size_responses 28":    func(c *cert.Certificate) { c.Proof.SizeResponses[0] = big.NewInt(-1) },
		"size_challenge must":  func(c *cert.Certificate) { c.Proof.SizeChallenge = nil },
		"listed twice":         func(c *cert.Certificate) { c.Parties[1] = c.Parties[0] },
		"not in the order":     func(c *cert.Certificate) { slices.Reverse(c.Parties) },
		"not match its peer":   func(c *cert.Certificate) { c.Parties[0].PublicKey = c.Parties[1].PublicKey },
		"must be UTF-8":        func(c *cert.Certificate) { c.Ceremony.Name = "\xff" },
		"ceremony.threshold":   func(c *cert.Certificate) { c.Ceremony.Threshold = 4 },
		"0 for the purpose":    func(c *cert.Certificate) { c.Ceremony.Purpose = "modulus" },
		"ceremony.min_parties": func(c *cert.Certificate) { c.Ceremony.MinParties = 4 },
		"ceremony.invited":     func(c *cert.Certificate) { c.Ceremony.Invited = 2 },
		"ceremony.bits":        func(c *cert.Certificate) { c.Ceremony.Bits = 1000 },
	} {
		c := newKey().Certificate
		alter(c)
		certtest.WantError(t, c.Verify(), want)
		_, err := c.Marshal()
		certtest.WantError(t, err, want)
	}
}

func TestDraftCollectsSignatures(t *testing.T) {
	signed := newKey().Certificate
	draft := reparse(t, signed)
	for i := range draft.Parties {
		draft.Parties[i].Signature = nil
	}
	if draft = reparse(t, draft); draft.Digest() != signed.Digest() {
		t.Error("the digest depends on the signatures")
	}
	certtest.WantError(t, draft.AddSignature(signed.Parties[0].ID, signed.Parties[1].Signature), "node-1", "does not match")
	stranger, _, err := crypto.GenerateEd25519Key(nil)
	certtest.Check(t, err)
	certtest.WantError(t, draft.Sign(stranger), "not a party")
	for _, party := range signed.Parties {
		certtest.WantError(t, draft.Verify(), party.Name, "has not signed")
		certtest.Check(t, draft.AddSignature(party.ID, party.Signature))
	}
	if !bytes.Equal(marshal(t, draft), marshal(t, signed)) {
		t.Error("the finished draft differs from the certificate")
	}
}

func TestKeyCertificateSaysWhoCanFactor(t *testing.T) {
	const want = "Any 2 of the 3 parties together can sign with this key, and can factor the modulus."
	if !bytes.Contains(marshal(t, newKey().Certificate), []byte(want)) {
		t.Errorf("the file does not say %q", want)
	}
}

func TestLargestCertificateFits(t *testing.T) {
	c := certtest.New(certtest.Options{Bits: 512, Parties: 256}).Certificate
	wide := new(big.Int).Lsh(big.NewInt(1), 4095)
	c.Modulus, c.Ceremony.Bits = wide, 4096
	for _, numbers := range [][]*big.Int{c.Proof.SquareRoots, c.Proof.NthRoots, c.Proof.SizeResponses} {
		copy(numbers, slices.Repeat([]*big.Int{wide}, len(numbers)))
	}
	for i := range c.Parties {
		c.Parties[i].Name, c.Parties[i].Signature = fmt.Sprintf("%01024d", i), make([]byte, 1024)
	}
	saved := certtest.SavedForms(string(marshal(t, c)))["PowerShell"]
	const largestKeys = 256 * 1100 * 4 // RSA of 8192 bits, in hexadecimal and UTF-16
	if len(saved)+largestKeys > cert.MaxSize {
		t.Errorf("it takes %d bytes", len(saved)+largestKeys)
	}
	parsed, err := cert.Parse(saved)
	certtest.Check(t, err)
	if parsed.Digest() != c.Digest() {
		t.Error("it changed on the way")
	}
}

func TestImportsNoNetworkStack(t *testing.T) {
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("no go tool")
	}
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	certtest.Check(t, err)
	for path := range strings.FieldsSeq(string(out)) {
		stack := strings.Contains(path, "/go-libp2p") && !strings.Contains(path, "/go-libp2p/core/")
		if stack || path == "net/http" || strings.HasSuffix(path, "/core/network") {
			t.Errorf("cert imports %s", path)
		}
	}
}

func BenchmarkParseAndVerify2048(b *testing.B) {
	data := marshal(b, certtest.New(certtest.Options{Bits: 2048, Parties: 4}).Certificate)
	for b.Loop() {
		c, err := cert.Parse(data)
		certtest.Check(b, err)
		certtest.Check(b, c.Verify())
	}
}
