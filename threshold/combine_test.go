package threshold

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/certtest"
)

const message = "release 1.0\n"

type testKey struct {
	certificate *cert.Certificate
	shares      []*Share
}

// deal makes a key of 3 of 5 for signing, unless opts says otherwise.
func deal(t testing.TB, opts certtest.Options) testKey {
	t.Helper()
	if opts.Parties == 0 {
		opts.Threshold, opts.Parties = 3, 5
	}
	if opts.Purpose == "" {
		opts.Purpose = purposeSign
	}
	return holdersOf(t, certtest.New(opts))
}

func holdersOf(t testing.TB, dealt certtest.Dealt) testKey {
	t.Helper()
	k := testKey{certificate: dealt.Certificate}
	for holder, secret := range dealt.Secrets {
		share, err := NewShare(dealt.Certificate, holder, secret)
		certtest.Check(t, err)
		k.shares = append(k.shares, share)
	}
	return k
}

// answers sends every holder's partial through its text form, named prefix-1 and so on.
func (k testKey) answers(t testing.TB, prefix string, answer func(*Share) (*Partial, error)) (partials []*Partial) {
	t.Helper()
	for _, share := range k.shares {
		partial, err := answer(share)
		certtest.Check(t, err)
		parsed, err := ParsePartials(partial.Marshal())
		certtest.Check(t, err)
		parsed[0].Name = fmt.Sprint(prefix, "-", share.Holder())
		partials = append(partials, parsed...)
	}
	return partials
}

func (k testKey) sign(t testing.TB, prefix, text string, opts SignOptions) []*Partial {
	return k.answers(t, prefix, func(s *Share) (*Partial, error) { return s.Sign(strings.NewReader(text), opts) })
}

func (k testKey) decrypt(t testing.TB, ciphertext []byte) (*Result, error) {
	partials := k.answers(t, "partial", func(s *Share) (*Partial, error) { return s.Decrypt(ciphertext) })
	return Combine(k.certificate, partials, CombineOptions{Message: bytes.NewReader(ciphertext)})
}

// corrupt returns a well-formed partial with a wrong value.
func corrupt(p *Partial) *Partial {
	wrong := *p
	wrong.Name, wrong.value = fmt.Sprint("bad-", p.Holder()), new(big.Int).Rsh(p.value, 1)
	return &wrong
}

func TestSignaturesVerify(t *testing.T) {
	k := deal(t, certtest.Options{Bits: 1280})
	for hash := range hashAlgorithms {
		for _, padding := range []Padding{PKCS1v15, PSS} {
			partials := k.sign(t, "partial", message, SignOptions{padding, hash})
			result, err := Combine(k.certificate, partials, CombineOptions{Message: strings.NewReader(message)})
			certtest.Check(t, err)
			public, digest := k.certificate.PublicKey(), digestOf([]byte(message), hash)
			if padding == PSS {
				err = rsa.VerifyPSS(public, hash, digest, result.Output, &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash})
			} else {
				err = rsa.VerifyPKCS1v15(public, hash, digest, result.Output)
			}
			if err != nil || len(result.Skipped) > 0 {
				t.Errorf("%s with %s: %v; skipped %v", padding, hash, err, result.Skipped)
			}
		}
	}
}

func TestDecryption(t *testing.T) {
	k := deal(t, certtest.Options{Purpose: purposeDecrypt})
	longest := bytes.Repeat([]byte{0xff}, 128-oaepOverhead)
	for _, plaintext := range [][]byte{{}, {0, 0, 1, 0}, {1}, longest} {
		ciphertext, err := rsa.EncryptOAEP(crypto.SHA256.New(), rand.Reader, k.certificate.PublicKey(), plaintext, nil)
		certtest.Check(t, err)
		if result, err := k.decrypt(t, ciphertext); err != nil || !bytes.Equal(result.Output, plaintext) {
			t.Errorf("%x: got %v, %v", plaintext, result, err)
		}
		ciphertext[127] ^= 1
		if _, err := k.decrypt(t, ciphertext); !errors.Is(err, ErrDecryption) {
			t.Errorf("an altered ciphertext gives %v", err)
		}
	}
}

func TestOAEPHasOneError(t *testing.T) {
	label := digestOf(nil, crypto.SHA256)
	encode := func(first byte, label []byte, padded ...byte) []byte {
		seed, db := make([]byte, 32), slices.Concat(label, padded)
		maskMGF1(db, crypto.SHA256, seed)
		maskMGF1(seed, crypto.SHA256, db)
		return slices.Concat([]byte{first}, seed, db)
	}
	if got, err := decodeOAEP(encode(0, label, 0, 0, 1, 0, 1, 2), crypto.SHA256); err != nil || !bytes.Equal(got, []byte{0, 1, 2}) {
		t.Errorf("got %x, %v", got, err)
	}
	for name, em := range map[string][]byte{
		"first byte":      encode(1, label, 0, 1, 7),
		"label":           encode(0, make([]byte, 32), 0, 1, 7),
		"no separator":    encode(0, label, 0, 0, 0),
		"wrong separator": encode(0, label, 0, 2, 1, 7),
	} {
		if got, err := decodeOAEP(em, crypto.SHA256); got != nil || !errors.Is(err, ErrDecryption) {
			t.Errorf("%s: got %x, %v", name, got, err)
		}
	}
}

func TestHoldersRefuse(t *testing.T) {
	signer := deal(t, certtest.Options{Bits: 512}).shares[0]
	decrypter := deal(t, certtest.Options{Purpose: purposeDecrypt}).shares[0]
	tiny := deal(t, certtest.Options{Purpose: purposeDecrypt, Bits: 512}).shares[0]
	refusal := func(_ *Partial, err error) error { return err }
	empty := strings.NewReader("")
	for want, err := range map[string]error{
		"will never decrypt":       refusal(signer.Decrypt(make([]byte, 64))),
		"will never sign":          refusal(decrypter.Sign(empty, SignOptions{})),
		"not SHA-1":                refusal(signer.Sign(empty, SignOptions{Hash: crypto.SHA1})),
		`not "oaep"`:               refusal(signer.Sign(empty, SignOptions{Padding: oaep})),
		"too small for PSS":        refusal(signer.Sign(empty, SignOptions{Padding: PSS})),
		"too small for PKCS":       refusal(signer.Sign(empty, SignOptions{Hash: crypto.SHA512})),
		"too small for OAEP":       refusal(tiny.Decrypt(make([]byte, 64))),
		"reading the message":      refusal(signer.Sign(iotest.ErrReader(errors.New("unplugged")), SignOptions{})),
		"128 bytes of binary, but": refusal(decrypter.Decrypt(make([]byte, 127))),
		"out of range":             refusal(decrypter.Decrypt(make([]byte, 128))),
		"not made with this key":   refusal(decrypter.Decrypt(bytes.Repeat([]byte{0xff}, 128))),
	} {
		certtest.WantError(t, err, want)
	}
}

// Each fault must be named: in the error if too few are left, and in Skipped if not.
func TestFaultyPartialsAreNamed(t *testing.T) {
	for _, version := range []int{1, 2} {
		t.Run(fmt.Sprint("version ", version), func(t *testing.T) { testFaultyPartials(t, deal(t, certtest.Options{Version: version})) })
	}
}

func testFaultyPartials(t *testing.T, k testKey) {
	good := k.sign(t, "good", message, SignOptions{})
	want, err := Combine(k.certificate, good[:3], CombineOptions{})
	certtest.Check(t, err)
	repeat, zero, stranger := *good[0], corrupt(good[2]), corrupt(good[2])
	repeat.Name, zero.value, stranger.holder = "copy", new(big.Int), 5
	for _, test := range []struct {
		faulty *Partial
		want   string
	}{
		{&repeat, "is a repeat of"},
		{deal(t, certtest.Options{Bits: 512}).sign(t, "foreign", message, SignOptions{})[2], "foreign-3 is for another key"},
		{k.sign(t, "old", "release 0.9", SignOptions{})[2], "old-3 is for another message"},
		{k.sign(t, "pss", message, SignOptions{Padding: PSS})[2], "pss-3 uses pss with sha256"},
		{zero, "bad-3 is corrupt"},
		{stranger, "bad-3 is corrupt"},
		{corrupt(good[2]), "corrupt"},
		{corrupt(good[0]), "bad-1"},
	} {
		_, err := Combine(k.certificate, []*Partial{test.faulty, good[0], good[1]}, CombineOptions{})
		certtest.WantError(t, err, test.faulty.Name, test.want)
		for place := range 4 {
			partials := slices.Insert([]*Partial{good[0], good[1], good[4]}, place, test.faulty)
			got, err := Combine(k.certificate, partials, CombineOptions{})
			if err != nil || !bytes.Equal(got.Output, want.Output) || len(got.Skipped) != 1 {
				t.Fatalf("%s at %d: got %v, %v", test.faulty.Name, place, got, err)
			}
			certtest.WantError(t, got.Skipped[0], test.faulty.Name, test.want)
		}
	}
}

func TestCombineRefuses(t *testing.T) {
	k := deal(t, certtest.Options{Version: 1})
	good, old := k.sign(t, "good", message, SignOptions{}), k.sign(t, "old", "release 0.9", SignOptions{})
	for _, few := range [][]*Partial{nil, {nil, {}}, good[:2]} {
		if _, err := Combine(k.certificate, few, CombineOptions{}); !errors.Is(err, ErrTooFew) {
			t.Errorf("%d partials give %v", len(few), err)
		}
	}
	_, err := Combine(k.certificate, old, CombineOptions{Message: strings.NewReader(message)})
	certtest.WantError(t, err, "old-1 is for another message than the one given")
	_, err = Combine(k.certificate, slices.Concat(good[:3], old), CombineOptions{})
	certtest.WantError(t, err, "two different results", "good-1", "old-1")
	_, err = Combine(k.certificate, []*Partial{good[0], good[1], corrupt(good[2]), corrupt(good[3])}, CombineOptions{})
	certtest.WantError(t, err, "at least 2 are corrupt")
	_, err = Combine(certtest.New(certtest.Options{}).Certificate, good, CombineOptions{})
	certtest.WantError(t, err, "not sign or decrypt")

	result, err := Combine(k.certificate, slices.Concat(old, good[:3]), CombineOptions{Message: strings.NewReader(message)})
	if err != nil || len(result.Skipped) != len(old) {
		t.Errorf("the message does not choose between two sets: %v, %v", result, err)
	}
}

func TestSearchIsBounded(t *testing.T) {
	k := deal(t, certtest.Options{Version: 1, Bits: 512, Parties: 40, Threshold: 12})
	partials := k.sign(t, "good", message, SignOptions{})
	for _, i := range []int{0, 7, 39} {
		partials[i] = corrupt(partials[i])
	}
	result, err := Combine(k.certificate, partials, CombineOptions{})
	certtest.Check(t, err)
	if len(result.Skipped) != 3 {
		t.Fatalf("skipped %v", result.Skipped)
	}
	for i, name := range []string{"bad-1 ", "bad-8 ", "bad-40 "} {
		certtest.WantError(t, result.Skipped[i], name)
	}
	for i := range 20 {
		partials[i] = corrupt(partials[i])
	}
	_, err = Combine(k.certificate, partials, CombineOptions{})
	certtest.WantError(t, err, "gave up after 682 sets")
}

func BenchmarkSign2048(b *testing.B) {
	share := deal(b, certtest.Options{Bits: 2048}).shares[0]
	for b.Loop() {
		_, err := share.Sign(strings.NewReader(message), SignOptions{})
		certtest.Check(b, err)
	}
}

func BenchmarkCombine2048(b *testing.B) {
	k := deal(b, certtest.Options{Bits: 2048})
	partials := k.sign(b, "partial", message, SignOptions{})[:3]
	for b.Loop() {
		_, err := Combine(k.certificate, partials, CombineOptions{})
		certtest.Check(b, err)
	}
}
