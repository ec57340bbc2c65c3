package cert_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/certtest"
)

func TestParseIgnoresLayoutAndEncoding(t *testing.T) {
	original := marshal(t, certtest.New(certtest.Options{Bits: 512, Name: "Zürich <🔑>"}).Certificate)
	forms := certtest.SavedForms(string(original))
	var fields map[string]json.RawMessage
	certtest.Check(t, json.Unmarshal(original, &fields))
	forms["sorted and compact"], _ = json.Marshal(fields)
	forms["tabs"], _ = json.MarshalIndent(fields, "", "\t")
	for name, data := range forms {
		c, err := cert.Parse(data)
		if err != nil || c.Verify() != nil || !bytes.Equal(marshal(t, c), original) {
			t.Errorf("%s: it differs (%v)", name, err)
		}
	}
}

// malformed maps what the error must say to a file that deserves it.
func malformed(t testing.TB) map[string]string {
	c := newKey().Certificate
	good := string(marshal(t, c))
	edit := func(old, replacement string) string { return strings.Replace(good, old, replacement, 1) }
	modulus := c.Modulus.Text(16)
	return map[string]string{
		"it is empty":                              " \n",
		"not a JSON object":                        "-----BEGIN CERTIFICATE-----",
		"binary data":                              "\x30\x82\x00\x01",
		`lacks "format"`:                           `{"format": 1, "name": "x"}`,
		"try a newer one":                          edit("certificate/2", "certificate/3"),
		`is "biprime-certificate/02"`:              edit("certificate/2", "certificate/02"),
		"size_challenge must be 56":                edit(`"size_challenge": "`, `"size_challenge": "00`),
		"size_responses[0] must be":                edit(`"`+c.Proof.SizeResponses[0].Text(16), `"-1`),
		"truncated":                                good[:len(good)/2] + "\n",
		"line 4 is not valid JSON":                 edit(`"ceremony": {`, `"ceremony" {`),
		"more after the certificate's end":         good + "{}",
		"modulus appears twice":                    edit(`"modulus":`, `"modulus": "f", "modulus":`),
		"seed appears twice":                       edit(`"seed":`, `"s\u0065ed": "", "seed":`),
		`unknown field "Modulus"`:                  edit(`"modulus":`, `"Modulus":`),
		`unknown field "ſeed"`:                     edit(`"seed":`, `"ſeed":`),
		`unknown field "parties[0].trusted"`:       edit(`"id":`, `"trusted": true, "id":`),
		"ceremony.open is missing":                 edit(`"open": false,`, ``),
		"ceremony.open must be a bool":             edit(`false`, `null`),
		"ceremony.bits must be a small whole":      edit(`: 512`, `: 512.0`),
		"ceremony.name must be a string":           edit(`"test"`, `[[[]]]`),
		"proof.square_roots has more than 256":     edit(`"square_roots": [`, `"square_roots": [`+strings.Repeat(`"1",`, 200)),
		"modulus must be lower-case":               edit(modulus, strings.ToUpper(modulus)),
		"with no prefix":                           edit(modulus, "0x"+modulus),
		"or leading zero":                          edit(modulus, "0"+modulus),
		"modulus has more than 4096 bits":          edit(modulus, strings.Repeat(modulus, 9)),
		"proof.nth_roots[0] must be":               edit(`"`+c.Proof.NthRoots[0].Text(16), `"-1`),
		"seed must be 64":                          edit(`"seed": "02`, `"seed": "`),
		"parties[0].id is not the peer ID":         edit(c.Parties[0].ID.String(), c.Parties[1].ID.String()),
		"parties[0].public_key is not a libp2p":    edit(`"public_key": "08`, `"public_key": "180108`),
		"parties[0].signature must be pairs":       edit(`"signature": "`, `"signature": "a`),
		"notice should read":                       edit(", and can factor the modulus", ""),
		"threshold or list of parties was altered": edit(`"threshold": 2`, `"threshold": 3`),
	}
}

func TestParseNamesWhatIsWrong(t *testing.T) {
	for want, text := range malformed(t) {
		t.Run(want, func(t *testing.T) {
			_, err := cert.Parse([]byte(text))
			certtest.WantError(t, err, want)
		})
	}
}

func TestParseLimit(t *testing.T) {
	data := marshal(t, newKey().Certificate)
	data = append(data, bytes.Repeat([]byte{' '}, cert.MaxSize-len(data))...)
	_, err := cert.Parse(data)
	certtest.Check(t, err)
	_, err = cert.Parse(append(data, ' '))
	certtest.WantError(t, err, "4 MiB")
}

func FuzzParse(f *testing.F) {
	signed := newKey().Certificate
	for _, data := range certtest.SavedForms(string(marshal(f, signed))) {
		f.Add(data)
	}
	for _, text := range malformed(f) {
		f.Add([]byte(text))
	}
	short := *signed // mutations of a small seed hit its structure more often
	short.Proof, short.VerificationKeys = cert.Proof{}, nil
	f.Add(marshal(f, &short))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := cert.Parse(data)
		if err != nil {
			return
		}
		if reparse(t, c).Digest() != c.Digest() {
			t.Error("the certificate changed when written again")
		}
		if c.Verify() == nil && c.Digest() != signed.Digest() {
			t.Error("a certificate that nobody signed is valid")
		}
	})
}
