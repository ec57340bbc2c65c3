package config

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/libp2p/go-libp2p/core/peer"
)

// plainFile has one key a line, so that the tests below can name lines.
var plainFile = fmt.Sprintf(`version = 1
name = "café net"
bits = 1024
bootstrap = [
  "/ip4/192.0.2.1/tcp/4001/p2p/%[3]s",
  "/ip4/192.0.2.2/tcp/4001/p2p/%[3]s",
]
[[parties]]
name = "north"
id = "%[1]s"
[[parties]]
name = "south"
id = "%[2]s"
addresses = ["/dns4/south.example/tcp/4001"]
`, testID(1), testID(2), testID(3))

func edit(old, replacement string) string { return strings.ReplaceAll(plainFile, old, replacement) }

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func savedForms() map[string]string {
	return map[string]string{
		"CRLF":               edit("\n", "\r\n"),
		"byte-order mark":    "\ufeff" + plainFile,
		"UTF-16LE":           inUTF16(edit("\n", "\r\n"), binary.LittleEndian),
		"UTF-16BE":           inUTF16(plainFile, binary.BigEndian),
		"stray spaces":       edit("\n", " \t\n  "),
		"spaces in quotes":   edit(`"`, ` " `),
		"no-break spaces":    edit(" ", "\u00a0"),
		"decomposed accent":  edit("é", "e\u0301"),
		"ID as a CID":        edit(testID(1).String(), peer.ToCid(testID(1)).String()),
		"ID as a multiaddr":  edit(testID(1).String(), "/ip4/192.0.2.9/tcp/1/p2p/"+testID(1).String()),
		"single quotes":      edit(`"`, `'`),
		"explicit defaults":  "protocol = 'sieve'\npurpose = 'modulus'\nmin_parties = 2\n" + plainFile,
		"digit separator":    edit("1024", "1_024"),
		"quotes in comments": edit("1024", "1024 # “small”"),
		"inline and swapped": fmt.Sprintf("version=1\nname='café net'\nbits=1024\nparties=[{id='%s',name='south'},{id='%s',name='north'}]", testID(2), testID(1)),
	}
}

func TestParseReadsEveryField(t *testing.T) {
	c, err := Parse([]byte(plainFile))
	if err != nil {
		t.Fatal(err)
	}
	want := Ceremony{Name: "café net", Bits: 1024, Parties: []Party{{Name: "north", ID: testID(1)}, {Name: "south", ID: testID(2)}}}
	if c.Hash() != want.Hash() {
		t.Errorf("read %+v", c)
	}
	if len(c.Bootstrap) != 1 || c.Bootstrap[0].ID != testID(3) || len(c.Bootstrap[0].Addrs) != 2 {
		t.Errorf("bootstrap %v", c.Bootstrap)
	}
	if addrs := slices.Concat(c.Parties[0].Addrs, c.Parties[1].Addrs); fmt.Sprint(addrs) != "[/dns4/south.example/tcp/4001]" {
		t.Errorf("addresses %v", addrs)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want, err := Parse([]byte(plainFile))
	if err != nil {
		t.Fatal(err)
	}
	for name, file := range savedForms() {
		if c, err := Parse([]byte(file)); err != nil || c.Hash() != want.Hash() {
			t.Errorf("%s: error %v, or another hash", name, err)
		}
	}
}

func brokenFiles() map[string]string {
	south, sections := testID(2).String(), strings.Split(plainFile, "[[")
	return map[string]string{
		"is empty":                                          "# nothing\n",
		"line 1: a ceremony file starts with":               edit("version = 1\n", ""),
		"line 1: the file has version 3":                    edit("version = 1", "version = 3\nnovelty = true"),
		`line 2: text needs quotes: write name = "testnet"`: edit(`"café net"`, "testnet # ours"),
		"line 13: text needs quotes":                        edit(`"`+south+`"`, south),
		"line 1: this looks like JSON":                      `{"format": "biprime-certificate/1"}`,
		"line 2: smart quotes":                              edit(`"café net"`, "“café net”"),
		"line 9: smart quotes":                              edit(`"north"`, `"north”`),
		"line 2 is neither UTF-8 nor UTF-16":                edit("é", "\xe9"),
		`line 3: unknown key "bitz"`:                        edit("bits", "bitz"),
		`line 3: unknown key "Bits"`:                        edit("bits", "Bits"),
		`line 3: unknown key "a.b"`:                         edit("bits", "a.b"),
		`line 3: unknown key "\x1b"`:                        edit("bits", `"\u001b"`),
		"line 3: bits must be a whole number":               edit("1024", `"1024"`),
		"line 3: bits must be 512 to 4096":                  edit("1024", "1000"),
		"line 3: bits cannot be 0":                          edit("1024", "0"),
		"line 3: min_parties must be 2, not 1":              edit("bits = 1024", "min_parties = 1"),
		"line 3: threshold needs purpose":                   edit("bits = 1024", "threshold = 2"),
		"line 4: not valid TOML":                            edit("bits = 1024", "bits = 1024\nbits = 512"),
		"line 6: bootstrap address":                         edit("192.0.2.2/tcp/4001/p2p/"+testID(3).String(), "192.0.2.2/tcp/4001"),
		`line 8: unknown key "party"`:                       edit("[[parties]]", "[[party]]"),
		"line 8: each party needs a section":                sections[0] + "[parties]\nid = 'x'",
		"line 8: a ceremony needs 2 to 256":                 sections[0] + "[[" + sections[1],
		"line 11: this party has no id":                     edit(`id = "`+south+`"`, ""),
		"line 12: duplicate party":                          edit(`"south"`, `"north"`),
		"line 12: a party's name":                           edit(`"south"`, `"so\u0007uth"`),
		"line 13: duplicate party":                          edit(south, peer.ToCid(testID(1)).String()),
		`line 13: "` + south[:40] + `" is not a p`:          edit(south, south[:40]),
		`line 14: "south.example:4001" is not a m`:          edit("/dns4/south.example/tcp/", "south.example:"),
		"line 14: the address ends in peer ID":              edit(`4001"]`, "4001/p2p/"+testID(1).String()+`"]`),
		"line 15: min_parties is inside a party's":          plainFile + "min_parties = 2",
		"key name is missing":                               edit(`name = "café net"`, ""),
	}
}

func TestErrorsGiveLineAndCause(t *testing.T) {
	for want, file := range brokenFiles() {
		if _, err := Parse([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

func TestLoadNamesTheFile(t *testing.T) {
	_, err := Load("testdata/identity-v1")
	requireError(t, err, "testdata/identity-v1: line 2: not valid TOML")
}

func FuzzParse(f *testing.F) {
	sample, err := os.ReadFile("testdata/ceremony-v1.toml")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(sample)
	for _, seeds := range []map[string]string{savedForms(), brokenFiles()} {
		for _, file := range seeds {
			f.Add([]byte(file))
		}
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		c, err := Parse(file)
		if err != nil {
			if strings.ContainsFunc(err.Error(), unprintable) {
				t.Fatalf("unprintable error %q", err)
			}
			return
		}
		written, err := c.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		if again, err := Parse(written); err != nil || again.Hash() != c.Hash() {
			t.Fatalf("error %v, or another hash:\n%s", err, written)
		}
	})
}
