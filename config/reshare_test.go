package config_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
)

// resharing returns a ceremony in which one holder stays, one leaves and one joins,
// and its outcome.
func resharing(purpose string) (config.Ceremony, certtest.Dealt) {
	old := certtest.New(certtest.Options{Name: "'''\u00a0\u201c", Bits: 768, Purpose: purpose, Threshold: 2})
	next := old.Reshare(certtest.Resharing{Dealers: []int{0, 2}, Holders: []crypto.PrivKey{old.Identities[0], certtest.Identity(9)}, Threshold: 2})
	c, made := config.Ceremony{Name: "next", From: old.Certificate, Threshold: 2}, next.Certificate
	for _, party := range made.Parties {
		c.Parties = append(c.Parties, config.Party{Name: party.Name, ID: party.ID})
		if party.ID == made.Dealers[0].ID {
			made.Dealers[0].Name = party.Name
		}
	}
	c.Dealers = []config.Party{{Name: made.Dealers[1].Name, ID: made.Dealers[1].ID}}
	made.Ceremony = c.Describe()
	return c, next
}

func TestAResharingSurvivesSaving(t *testing.T) {
	c, _ := resharing("decrypt")
	file, err := c.Marshal()
	certtest.Check(t, err)
	forms := certtest.SavedForms(string(file))
	forms["indented"] = []byte(strings.ReplaceAll(string(file), "\n", " \n\u00a0 "))
	for name, data := range forms {
		got, err := config.Parse(data)
		if err != nil || got.Hash() != c.Hash() || got.Purpose != "decrypt" || got.Bits != 768 || len(got.Members()) != 3 {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
	for want, edit := range map[string][2]string{
		"a resharing has version = 2":         {"version = 2", "version = 1"},
		"with the old certificate":            {"from =", "form ="},
		"the certificate in from: damaged":    {"CERTIFICATE-----\nA", "CERTIFICATE-----\nB"},
		"from must hold":                      {"BEGIN", "BEGUN"},
		"must state the new threshold":        {"threshold = 2", ""},
		"line 7: the key's purpose is decryp": {"name = \"next\"\n\n", "name = \"next\"\npurpose = \"sign\"\n"},
		"two parties are named":               {`"node-3"`, `"node-1"`},
	} {
		_, err := config.Parse([]byte(strings.Replace(string(file), edit[0], edit[1], 1)))
		certtest.WantError(t, err, want)
	}
}

func TestTheRulesOfAResharing(t *testing.T) {
	for want, alter := range map[string]func(*config.Ceremony){
		"is not valid":           func(c *config.Ceremony) { c.From.Seed[0]++ },
		"no key to reshare":      func(c *config.Ceremony) { c.From = certtest.New(certtest.Options{Bits: 512}).Certificate },
		"has 768 bits":           func(c *config.Ceremony) { c.Bits = 2048 },
		"made by sieve":          func(c *config.Ceremony) { c.Protocol = "classic" },
		"must list its parties":  func(c *config.Ceremony) { c.Parties, c.OpenSize = nil, 3 },
		"but only 1 are listed":  func(c *config.Ceremony) { c.Dealers = nil },
		"only a resharing has":   func(c *config.Ceremony) { c.From = nil },
		"the same peer ID":       func(c *config.Ceremony) { c.Dealers = append(c.Dealers, config.Party{ID: c.Parties[0].ID}) },
		"threshold must be 2 fo": func(c *config.Ceremony) { c.Threshold = 3 },
	} {
		c, _ := resharing("decrypt")
		alter(&c)
		certtest.WantError(t, c.Validate(), want)
	}
}

func TestAResharingHasItsOwnHashAndCertificate(t *testing.T) {
	c, next := resharing("sign")
	certtest.Check(t, c.CheckCertificate(next.Certificate))
	other, _ := resharing("sign")
	demoted, stranger := c, c
	demoted.Parties, demoted.Dealers = c.Parties[:1], slices.Concat(c.Parties[1:], c.Dealers)
	stranger.Dealers = []config.Party{{Name: "north", ID: c.Dealers[0].ID}}
	for _, different := range []config.Ceremony{other, demoted, stranger} {
		if different.Hash() == c.Hash() {
			t.Errorf("%+v has the same hash", different)
		}
	}
	// Its signers can put any hash into a certificate.
	for want, alter := range map[string]func(*cert.Certificate){
		"reshare the same certificate": func(c *cert.Certificate) { c.Previous = other.From },
		"do not reshare the same":      func(c *cert.Certificate) { c.Previous = nil },
		"does not list":                func(c *cert.Certificate) { c.Dealers = []cert.Dealer{{Party: c.Previous.Parties[1]}} },
	} {
		forged := *next.Certificate
		alter(&forged)
		certtest.WantError(t, c.CheckCertificate(&forged), want)
	}
}

// Users have files like this one. If the test fails, fix the code.
func TestVersion2Sample(t *testing.T) {
	c, err := config.Load("testdata/ceremony-v2.toml")
	certtest.Check(t, err)
	made, err := cert.Load("../threshold/testdata/v2/reshared/certificate.json")
	certtest.Check(t, err)
	certtest.Check(t, c.CheckCertificate(made))
}
