package threshold

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/certtest"
)

// mailedForms adds to certtest.SavedForms what mail programs do to text.
func mailedForms(text string) map[string][]byte {
	forms := certtest.SavedForms(text)
	var narrow []byte
	for line := range slices.Chunk([]byte(strings.ReplaceAll(text, "\n", " ")), 17) {
		narrow = append(append(narrow, line...), "=\r\n"...)
	}
	forms["soft line breaks"] = narrow
	forms["one line"] = []byte(strings.ReplaceAll(text, "\n", " "))
	forms["quoted twice"] = []byte("> > " + strings.ReplaceAll(text, "\n", "\n> > "))
	forms["from a web page"] = []byte(strings.NewReplacer(" ", "\u00a0", "\n", "\u200b\n\n").Replace(text))
	forms["in a Latin-1 letter"] = []byte("Subject: voil\xe0\n\n" + text + "\n-- \nnorth\n")
	return forms
}

// mistype replaces the base64 digit at or after text[i] with another.
func mistype(text []byte, i int) []byte {
	text = slices.Clone(text)
	if text[i] == '\n' {
		i++
	}
	if text[i] == 'A' {
		text[i] = 'B'
	} else {
		text[i] = 'A'
	}
	return text
}

func bodyOf(t testing.TB, block armor.Type, file []byte) []byte {
	_, body, err := block.Unseal(armor.Squeeze(file).Blocks(block)[0], 2)
	certtest.Check(t, err)
	return body
}

func TestPartialsSurviveMail(t *testing.T) {
	partials := deal(t, certtest.Options{}).sign(t, "partial", message, SignOptions{Padding: PSS})
	first, second := partials[0].Marshal(), partials[1].Marshal()
	for name, data := range mailedForms(string(first) + "\nand the other:\n" + string(second)) {
		got, err := ParsePartials(data)
		if err != nil || len(got) != 2 || !bytes.Equal(got[0].Marshal(), first) || !bytes.Equal(got[1].Marshal(), second) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestEveryTypoIsDetected(t *testing.T) {
	text := deal(t, certtest.Options{}).sign(t, "partial", message, SignOptions{})[0].Marshal()
	start := bytes.Index(text, []byte(armor.Partial.Begin())) + len(armor.Partial.Begin())
	// The last digits before the padding have spare bits.
	for i := start; i < bytes.Index(text, []byte(armor.Partial.End()))-5; i++ {
		if _, err := ParsePartials(mistype(text, i)); !errors.Is(err, ErrDamaged) {
			t.Fatalf("a typo at %d gives %v", i, err)
		}
	}
}

func TestParsePartialsNamesTheCause(t *testing.T) {
	k := deal(t, certtest.Options{})
	partial := k.sign(t, "partial", message, SignOptions{})[0]
	text := partial.Marshal()
	certificate, err := k.certificate.Marshal()
	certtest.Check(t, err)
	partial.request.input = "no digest"
	for want, data := range map[string][]byte{
		"it is empty":           nil,
		"has no line":           []byte("hello"),
		"but a share":           plainFile(t, k.shares[0]),
		"but a certificate":     certificate,
		"cut off":               text[:200],
		"lost or added":         slices.Insert(slices.Clone(text), 200, '?'),
		"version 3":             armor.Partial.Seal("", 3, nil),
		"fields are malformed":  armor.Partial.Seal("", 2, append(bodyOf(t, armor.Partial, text), 0)),
		"do not go together":    partial.Marshal(),
		"the limit is 4 MiB":    make([]byte, MaxFileSize+1),
		"most of it is missing": []byte(armor.Partial.Begin() + armor.Partial.End()),
	} {
		_, err := ParsePartials(data)
		certtest.WantError(t, err, want)
	}
	rest, err := ParsePartials(slices.Concat(text[:200], text))
	certtest.WantError(t, err, "partial 1 of 2: damaged")
	if len(rest) != 1 {
		t.Errorf("%d partials were read after a damaged one", len(rest))
	}
}

func FuzzParsePartials(f *testing.F) {
	k := deal(f, certtest.Options{Bits: 512})
	good := k.sign(f, "good", message, SignOptions{})
	want, err := Combine(k.certificate, good, CombineOptions{})
	certtest.Check(f, err)
	for _, data := range mailedForms(string(good[2].Marshal())) {
		f.Add(data)
	}
	f.Add(bodyOf(f, armor.Partial, good[2].Marshal()))
	f.Fuzz(func(t *testing.T, data []byte) {
		// Sealing the input gets it past the checksum.
		for _, text := range [][]byte{data, armor.Partial.Seal("", 1, data), armor.Partial.Seal("", 2, data)} {
			partials, _ := ParsePartials(text)
			for _, partial := range partials {
				if again, err := ParsePartials(partial.Marshal()); err != nil || again[0].String() != partial.String() {
					t.Errorf("%v became %v, %v", partial, again, err)
				}
				got, err := Combine(k.certificate, []*Partial{partial, good[0], good[1]}, CombineOptions{})
				if err == nil && !bytes.Equal(got.Output, want.Output) {
					t.Errorf("%v gave a wrong signature", partial)
				}
			}
		}
	})
}
