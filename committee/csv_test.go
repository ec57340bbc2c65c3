package committee_test

import (
	"encoding/csv"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/committee"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/internal/textfile"
)

// resaved is the sample with another delimiter, after edit has seen every row.
func resaved(t *testing.T, delimiter rune, edit func([]string) []string) string {
	rows, err := csv.NewReader(strings.NewReader(sample(t))).ReadAll()
	certtest.Check(t, err)
	var text strings.Builder
	out := csv.NewWriter(&text)
	out.Comma = delimiter
	for _, row := range rows {
		certtest.Check(t, out.Write(edit(row)))
	}
	out.Flush()
	return text.String()
}

func TestHoweverItWasSaved(t *testing.T) {
	text := sample(t)
	forms := certtest.SavedForms(text)
	for name, form := range map[string]string{
		"semicolons":     "sep=;\n" + resaved(t, ';', slices.Clone),
		"tabs":           resaved(t, '\t', func(row []string) []string { slices.Reverse(row); return row }),
		"bars":           resaved(t, '|', slices.Clone),
		"other columns":  resaved(t, ',', func(row []string) []string { return slices.Concat([]string{"7"}, row, []string{"a\nb", ""}) }),
		"padding":        resaved(t, ';', func(row []string) []string { return append([]string{"\u00a0" + row[0] + "\u200b "}, row[1:]...) }),
		"a title":        "Validators of \"epoch 7\",,,\nID,7\n,,,\n" + text,
		"empty rows":     strings.ReplaceAll(text, "\n", "\n\n,,,\n"),
		"short rows":     strings.ReplaceAll(text, ",\n", "\n"),
		"other headings": strings.Replace(text, "id,name,stake,addresses", `"Peer ID", Name ,STAKE,multi_addrs`, 1),
		"grouped digits": strings.Replace(strings.Replace(text, ",1234,", `,"1,234",`, 1), ",9000000000000000000000,", `,"9,000,000,000,000,000,000,000",`, 1),
	} {
		forms[name] = []byte(form)
	}
	want := parse(t, text)
	for name, form := range forms {
		if got, err := committee.ParsePool(form); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: another pool, or the error %v", name, err)
		}
	}
}

// withIDs puts peer IDs in place of @1 to @3.
func withIDs(text string) string {
	return strings.NewReplacer("@1", idOf(1).String(), "@2", idOf(2).String(), "@3", idOf(3).String()).Replace(text)
}

func TestWithoutStakesAllAreEqual(t *testing.T) {
	want := poolOf(t, equals(3)[1:]).Hash()
	for _, text := range []string{"@1\n@2", "\n\"@1\",\n@2,\n", "id\n@2\n@1\n", "name;id\na;@1\nb;/ip4/192.0.2.1/tcp/1/p2p/@2\n"} {
		if parse(t, withIDs(text)).Hash() != want {
			t.Errorf("%q is another pool", text)
		}
	}
}

func TestStakes(t *testing.T) {
	read := func(cell string) (*committee.Pool, error) {
		return committee.ParsePool([]byte(withIDs("id;stake\n@1;" + cell + "\n@2;1\n@3;999\n")))
	}
	huge := strings.Repeat("9", 1000)
	for cell, total := range map[string]string{
		"0": "1000", "007": "1007", "+7": "1007", "'7": "1007", "7.0": "1007", "7,00": "1007", "1234.000": "2234",
		"1 234": "2234", "1\u202f234": "2234", "1'234": "2234", "1_234": "2234", "1,234.00": "2234", "1.234,000": "2234",
		"1,234,567": "1235567", "1.234.567": "1235567", "12,34,567": "1235567", huge + "000": "1" + strings.Repeat("0", 1003),
	} {
		if pool, err := read(cell); err != nil || pool.TotalStake().String() != total {
			t.Errorf("%.20q was misread, or gave the error %v", cell, err)
		}
	}
	for cause, cells := range map[string][]string{
		"ambiguous":           {"1.234", "1,234", "1.000", "100,000"},
		"scientific notation": {"1.2E+18", "1,2E+18", "1e18"},
		"negative":            {"-5"},
		"missing":             {""},
		"not a whole number":  {"1.5", "0.001", "1234.567", "1,234.567", "1 234,567", "12 34", "1,23,4", "0x10", "5%", "$5", "#####", "NaN", "٣", "'"},
	} {
		for _, cell := range cells {
			_, err := read(cell)
			certtest.WantError(t, err, "line 2", cause, cell)
		}
	}
}

func TestBadPools(t *testing.T) {
	for text, cause := range map[string]string{
		"\t\n":                                              "the pool is empty",
		"PK\x03\x04":                                        "save the sheet as CSV",
		"id,name\n@1,Z\xfcrich\n":                           "line 2 is neither UTF-8",
		"@1,5\n@2,6\n":                                      "no header",
		"Qmdamaged\n@1\n@2\n":                               "no header",
		"id,stake\n":                                        "at least 2 validators with stake, not 0",
		"id,stake\n@1,5\n@2,0\n":                            "at least 2 validators with stake, not 1",
		"id,stake,Stake\n@1,5,6\n":                          `line 1: the columns "stake" and "Stake"`,
		"id,weight\n@1,5\n@2,6\n":                           `line 2: no column is headed "stake", and column 2, "weight"`,
		"id,stake\n@1,1,234\n@2,6\n":                        "line 2: more cells",
		"id,stake,name\n@2,6,\n@1,1,234,\n":                 "line 3: more cells",
		"id,stake,name\n@1,1,234,\n@2,6,\n":                 "line 2: more cells",
		"id,stake\n@1,5\n#N/A,6\n":                          `line 3: "#N/A" is not a peer ID`,
		"title\n\nid,stake\n@1,5\n\n,11\n":                  "line 6: this row has no peer ID",
		"id\n@1\n@2\n@1\n":                                  "line 4: duplicate validator: @1 is also at line 2",
		"id,name\n@1,\"open\n@2,b\n@3,c\n":                  "line 2: a quote is out of place",
		"id,name\n@1,\x1b[2J\n":                             "line 2: a party's name",
		"id,address\n@1,192.0.2.1:4001\n":                   `line 2: "192.0.2.1:4001" is not a multiaddr`,
		"id,address\n@1,/ip4/192.0.2.1/tcp/1/p2p/@2\n":      "line 2: the address ends in peer ID @2",
		"id;stake\n@1;1.234\n@2;1,234,567\n":                `line 2: stake "1.234" is ambiguous`,
		"id,stake\n@2,1\n@1," + strings.Repeat("9", 65<<10): "line 3: a cell is too large",
	} {
		_, err := committee.ParsePool([]byte(withIDs(text)))
		certtest.WantError(t, err, withIDs(cause))
	}
}

func TestLargestPool(t *testing.T) {
	text := []byte("id,stake\n")
	for i := range 100_000 {
		text = fmt.Appendf(text, "%s,%d000000000000000000\n", idOf(i), i+1)
	}
	if pool := parse(t, string(text)); pool.Size() != 100_000 || pool.TotalStake().String() != "5000050000000000000000000000" {
		t.Errorf("got %d validators and a stake of %v", pool.Size(), pool.TotalStake())
	}
	_, err := committee.ParsePool(fmt.Appendf(text, "%s,1\n", idOf(100_000)))
	certtest.WantError(t, err, "line 100002: a pool has at most 100000 validators")
}

func FuzzParsePool(f *testing.F) {
	f.Add([]byte(sample(f)))
	f.Add([]byte(withIDs("title\nStake;ID\n1.234.567;@1\n\"1 234,00\";@2\n")))
	f.Fuzz(func(t *testing.T, data []byte) {
		pool, err := committee.ParsePool(data)
		if err != nil {
			if textfile.Printable(err.Error()) != err.Error() {
				t.Errorf("%q is not safe to print", err)
			}
			return
		}
		if _, err := plan(8, 0, 0).Draw(pool, beacon); err != nil && !errors.Is(err, committee.ErrUnfit) {
			t.Errorf("a pool that was accepted spoils the draw: %v", err)
		}
	})
}
