package threshold

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/certtest"
)

func TestCiphertextsAsText(t *testing.T) {
	k := deal(t, certtest.Options{Purpose: purposeDecrypt, Parties: 2, Threshold: 2})
	ciphertext := append([]byte{0, 0xff, 0xff, 0xfb, 0xef, 0xbe}, make([]byte, 122)...) // in base64, with both "/" and "+"
	want, err := k.shares[0].Decrypt(ciphertext)
	certtest.Check(t, err)
	std := base64.StdEncoding.EncodeToString(ciphertext)
	armored := string(pem.EncodeToMemory(&pem.Block{Type: "MESSAGE", Headers: map[string]string{"Key-Id": "7"}, Bytes: ciphertext}))
	files := map[string][]byte{"binary and a line end": append(bytes.Clone(ciphertext), '\r', '\n')}
	for kind, text := range map[string]string{
		"base64":          std + "\n",
		"base64url":       base64.RawURLEncoding.EncodeToString(ciphertext),
		"a JSON string":   `"` + strings.ReplaceAll(std, "/", `\/`) + `"`,
		"hex":             hex.EncodeToString(ciphertext) + "\n",
		"0x and capitals": fmt.Sprintf("0x%X", ciphertext),
		"hex with colons": strings.ReplaceAll(fmt.Sprintf("% x", ciphertext), " ", ":"),
		"armor":           armored,
		"armor in a mail": "Voil\u00e0:\n> " + strings.ReplaceAll(armored, "\n", "\n> ") + "\n-- \nnorth\n",
		"OpenPGP's armor": "-----BEGIN MESSAGE-----\nComment: x\n\n" + std + "\n=AbCd\n-----END MESSAGE-----\n",
	} {
		for form, file := range certtest.SavedForms(text) {
			files[kind+", "+form] = file
		}
		files[kind+", UTF-32"], _ = binary.Append(nil, binary.LittleEndian, []rune("\ufeff"+text))
	}
	for name, file := range files {
		if got, err := k.shares[0].Decrypt(file); err != nil || got.request != want.request {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	for want, text := range map[string]string{
		"this is empty":               " \n",
		"base64 text holds 126":       std[:168],
		"hexadecimal text holds 127":  hex.EncodeToString(ciphertext[1:]),
		"odd number of digits":        hex.EncodeToString(ciphertext)[1:],
		"not base64 or hexadecimal":   "Dear holder!",
		"lacks its BEGIN or END line": armored[:100],
		"several armored blocks":      armored + armored,
		"the limit is 64 KiB":         strings.Repeat("A", maxCiphertextFile+1),
	} {
		_, err := k.shares[0].Decrypt([]byte(text))
		certtest.WantError(t, err, want)
	}
}

func TestCombineTakesTheCiphertextAsText(t *testing.T) {
	k := deal(t, certtest.Options{Purpose: purposeDecrypt})
	ciphertext, err := rsa.EncryptOAEP(crypto.SHA256.New(), rand.Reader, k.certificate.PublicKey(), []byte(message), nil)
	certtest.Check(t, err)
	result, err := k.decrypt(t, []byte(base64.StdEncoding.EncodeToString(ciphertext)))
	if err != nil || string(result.Output) != message || !bytes.Equal(result.Digest, digestOf(ciphertext, crypto.SHA256)) {
		t.Errorf("got %v, %v", result, err)
	}
}

// The error must not tell a ciphertext with the other mask from a random one.
func TestOAEPWithEitherMask(t *testing.T) {
	k := deal(t, certtest.Options{Purpose: purposeDecrypt, Parties: 2, Threshold: 2})
	for _, made := range []crypto.Hash{crypto.SHA1, crypto.SHA256, crypto.SHA512} {
		ciphertext, err := rsa.EncryptOAEPWithOptions(rand.Reader, k.certificate.PublicKey(), []byte(message), &rsa.OAEPOptions{Hash: crypto.SHA256, MGFHash: made})
		certtest.Check(t, err)
		partials := k.answers(t, "partial", func(s *Share) (*Partial, error) { return s.Decrypt(ciphertext) })
		for _, tried := range []crypto.Hash{crypto.SHA1, crypto.SHA256} {
			result, err := Combine(k.certificate, partials, CombineOptions{MGF1: tried})
			if made == tried && (err != nil || string(result.Output) != message) {
				t.Errorf("%s: got %v, %v", made, result, err)
			}
			if made != tried && (!errors.Is(err, ErrDecryption) || err.Error() != ErrDecryption.Error()) {
				t.Errorf("made with %s, tried with %s: %v", made, tried, err)
			}
		}
	}
	_, err := Combine(k.certificate, nil, CombineOptions{MGF1: crypto.MD5})
	certtest.WantError(t, err, "not MD5")
}
