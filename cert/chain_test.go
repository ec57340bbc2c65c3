package cert_test

import (
	"bytes"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/certtest"
)

func threeOfFive(version int, purpose string) certtest.Dealt {
	return certtest.New(certtest.Options{Version: version, Bits: 512, Purpose: purpose, Parties: 5, Threshold: 3})
}

// toFourOfSeven keeps three holders, who deal, and adds four.
func toFourOfSeven(d certtest.Dealt) certtest.Resharing {
	r := certtest.Resharing{Dealers: []int{0, 2, 3}, Threshold: 4}
	for _, holder := range r.Dealers {
		r.Holders = append(r.Holders, d.Identities[holder])
	}
	for i := range 4 {
		r.Holders = append(r.Holders, certtest.Identity(10+i))
	}
	return r
}

func refresh(d certtest.Dealt) certtest.Dealt {
	t := d.Certificate.Ceremony.Threshold
	return d.Reshare(certtest.Resharing{Dealers: []int{0, 1, 2, 3}[:t], Holders: d.Identities, Threshold: t})
}

func TestAChainVerifiesHoweverItIsSaved(t *testing.T) {
	for _, version := range []int{1, 2} {
		first := threeOfFive(version, "sign")
		second := first.Reshare(toFourOfSeven(first))
		c := refresh(second).Certificate
		for name, file := range certtest.SavedForms(string(marshal(t, c))) {
			if parsed, err := cert.Parse(file); err != nil || !bytes.Equal(marshal(t, parsed), marshal(t, c)) {
				t.Errorf("%s: %v", name, err)
			}
		}
		c = reparse(t, c)
		certtest.Check(t, c.Verify())
		if chain := c.Chain(); len(chain) != 3 || chain[0].Digest() != first.Certificate.Digest() || len(c.Signers()) != 7 ||
			!c.PublicKey().Equal(first.Certificate.PublicKey()) || !strings.Contains(c.Notice(), "first certificate") {
			t.Errorf("got %d generations, %d signers and the notice %q", len(chain), len(c.Signers()), c.Notice())
		}
		if err := c.VerifyStrict(); (err == nil) != (version == 2) {
			t.Errorf("after version %d, a strict check gives %v", version, err)
		}
	}
}

// A forger has identities of its own, and signs whatever it makes.
func TestForgedChainsAreRefused(t *testing.T) {
	first := threeOfFive(2, "sign")
	forgers := []crypto.PrivKey{certtest.Identity(20), certtest.Identity(21), certtest.Identity(22), certtest.Identity(23), certtest.Identity(24)}
	plan := certtest.Resharing{Dealers: []int{0, 1, 2}, Holders: forgers, Threshold: 3,
		Strangers: map[int]crypto.PrivKey{0: forgers[0], 1: forgers[1], 2: forgers[2]}}

	// With no share at all, it repeats the keys of the first certificate.
	forged := first.Terms(plan)
	forged.Certificate.Seed, forged.Certificate.VerificationKeys = first.Certificate.Seed, first.Certificate.VerificationKeys
	forged.Sign()
	certtest.WantError(t, reparse(t, forged.Certificate).Verify(), "generation 2 of 2", "verification keys are not")

	// Or it takes those of a true resharing, and changes who took part.
	for name, alter := range map[string]func(*certtest.Resharing){
		"a dealer": func(r *certtest.Resharing) { r.Strangers = map[int]crypto.PrivKey{0: certtest.Identity(30)} },
		"a dealer's number": func(r *certtest.Resharing) {
			r.Dealers, r.Strangers = []int{0, 1, 4}, map[int]crypto.PrivKey{4: first.Identities[2]}
		},
		"a holder":      func(r *certtest.Resharing) { r.Holders = append(slices.Clone(forgers[1:]), certtest.Identity(30)) },
		"the threshold": func(r *certtest.Resharing) { r.Threshold = 4 },
	} {
		plan.Strangers = nil
		keys, other := first.Reshare(plan).Certificate.VerificationKeys, plan
		alter(&other)
		forged := first.Terms(other)
		forged.Certificate.VerificationKeys = keys
		forged.Sign()
		t.Run(name, func(t *testing.T) { certtest.WantError(t, forged.Certificate.Verify(), "do not give a root") })
	}

	// Or it hangs a true resharing below a first certificate of its own.
	moved := first.Reshare(plan)
	moved.Certificate.Previous = certtest.New(certtest.Options{Name: "other", Bits: 512, Purpose: "sign", Parties: 5, Threshold: 3}).Certificate
	certtest.WantError(t, moved.Certificate.Verify(), "altered after signing")
	moved.Sign()
	certtest.WantError(t, moved.Certificate.Verify(), "do not give a root")
}

func TestEveryLinkIsChecked(t *testing.T) {
	for want, alter := range map[string]func(*cert.Certificate){
		"there are 2 dealers":       func(c *cert.Certificate) { c.Dealers = c.Dealers[1:] },
		"not distinct":              func(c *cert.Certificate) { c.Dealers[1].Holder = 1 },
		"deals twice":               func(c *cert.Certificate) { c.Dealers[1].Party = c.Dealers[0].Party },
		"claims share 6 of 5":       func(c *cert.Certificate) { c.Dealers[2].Holder = 6 },
		"does not match its peer":   func(c *cert.Certificate) { c.Dealers[0].PublicKey = c.Dealers[1].PublicKey },
		"cannot make it decrypt":    func(c *cert.Certificate) { c.Ceremony.Purpose = "decrypt" },
		"the modulus, its size":     func(c *cert.Certificate) { c.Modulus = new(big.Int).Add(c.Modulus, big.NewInt(8)) },
		"or its protocol":           func(c *cert.Certificate) { c.Ceremony.Protocol = "classic" },
		"no open roster":            func(c *cert.Certificate) { c.Ceremony.Open = true },
		"only the first":            func(c *cert.Certificate) { c.Proof = c.Previous.Proof },
		"no key to reshare":         func(c *cert.Certificate) { c.Previous = certtest.New(certtest.Options{Bits: 512}).Certificate },
		"no previous certificate":   func(c *cert.Certificate) { c.Previous = nil },
		"must be 7 numbers":         func(c *cert.Certificate) { c.VerificationKeys = nil },
		"has not signed":            func(c *cert.Certificate) { c.Dealers[0].Signature = nil },
		"altered after signing":     func(c *cert.Certificate) { c.Dealers[0].Name = "north" },
		"1 of 2: the signature of ": func(c *cert.Certificate) { c.Previous.Parties[4].Signature[0]++ },
	} {
		first := threeOfFive(2, "sign")
		c := first.Reshare(toFourOfSeven(first)).Certificate
		alter(c)
		t.Run(want, func(t *testing.T) { certtest.WantError(t, c.Verify(), want) })
	}
}

func TestOnlyASigningKeyLetsADealerChangeItsIdentity(t *testing.T) {
	for _, purpose := range []string{"sign", "decrypt"} {
		first := threeOfFive(2, purpose)
		plan := toFourOfSeven(first)
		plan.Strangers = map[int]crypto.PrivKey{2: certtest.Identity(20)}
		if err := first.Terms(plan).Certificate.CheckTerms(); purpose == "decrypt" {
			certtest.WantError(t, err, "needs 3 dealers with their identities")
			plan.Dealers = append(plan.Dealers, 4)
		}
		c := reparse(t, first.Reshare(plan).Certificate)
		certtest.Check(t, c.Verify())
		if strangers := c.Strangers(); len(strangers) != 1 || strangers[0].Holder != 3 {
			t.Errorf("%s: the strangers are %v", purpose, strangers)
		}
	}
}

func TestVerificationKeysAreCheckedEvenIfSigned(t *testing.T) {
	d := threeOfFive(2, "sign")
	keys := d.Certificate.VerificationKeys
	keys[4].Sub(d.Certificate.Modulus, keys[4]) // its square is the same
	d.Sign()
	certtest.Check(t, d.Certificate.Verify())
	keys[4] = keys[3]
	d.Sign()
	certtest.WantError(t, d.Certificate.Verify(), "not consistent")
	d.Try(big.NewInt(2))
	d.Sign()
	certtest.WantError(t, d.Certificate.Verify(), "do not give a root")
}

func TestSharesCannotGrowWithoutLimit(t *testing.T) {
	d := threeOfFive(2, "sign")
	plan := certtest.Resharing{Dealers: []int{0, 1, 2}, Holders: d.Identities, Threshold: 3}
	first := d.Certificate.ShareBits()
	if growth := d.Terms(plan).Certificate.ShareBits() - first; growth < 170 || growth > 210 {
		t.Errorf("a share grows by %d bits", growth)
	}
	for range 200 {
		d = d.Terms(plan)
	}
	certtest.WantError(t, d.Certificate.CheckTerms(), "the limit is 32768")
}

func TestAChainHasOneForm(t *testing.T) {
	first := threeOfFive(1, "sign")
	text := string(marshal(t, refresh(refresh(first)).Certificate))
	before, _, _ := strings.Cut(text, `"previous": [`)
	for want, text := range map[string]string{
		"list of previous certificates is empty":  before + `"previous": []}`,
		`unknown field "dealers"`:                 before + `"proof": {}}`,
		"1 of 2: not a certificate":               before + `"previous": [7]}`,
		`1 of 2: unknown field "dealers"`:         before + `"previous": [` + text + `]}`,
		`2 of 3: unknown field "previous"`:        before + `"previous": [` + string(marshal(t, first.Certificate)) + "," + text + `]}`,
		"2 of 3: a resharing has the format":      before + `"previous": [` + strings.Repeat(","+string(marshal(t, first.Certificate)), 2)[1:] + `]}`,
		`unknown field "proof"`:                   strings.Replace(text, `"dealers"`, `"proof": {}, "dealers"`, 1),
		"the field dealers[0].holder is missing":  strings.Replace(text, `"holder": 1,`, "", 1),
		"the field previous appears twice":        strings.Replace(text, `"dealers"`, `"previous": [], "dealers"`, 1),
		"1 of 3: the notice, purpose, threshold ": strings.Replace(text, `modulus.",`, `modulus!",`, 1),
	} {
		_, err := cert.Parse([]byte(text))
		t.Run(want, func(t *testing.T) { certtest.WantError(t, err, want) })
	}
}

func TestAbsentPartiesAreSigned(t *testing.T) {
	others := certtest.New(certtest.Options{Bits: 512, Identities: []crypto.PrivKey{certtest.Identity(8), certtest.Identity(9)}}).Certificate.Parties
	withAbsent := func(version int) certtest.Dealt {
		d := certtest.New(certtest.Options{Bits: 512, Version: version})
		d.Certificate.Ceremony.Invited = 5
		d.Certificate.Absent = []cert.Invitee{{Name: "north", ID: others[0].ID}, {Name: "south", ID: others[1].ID}}
		return d
	}
	certtest.WantError(t, withAbsent(1).Certificate.Verify(), "version 1 certificate names no")
	for want, alter := range map[string]func(*cert.Certificate){
		"altered after signing": func(c *cert.Certificate) { c.Absent[0].Name = "east" },
		"no signature matches":  func(c *cert.Certificate) { c.Absent = c.Absent[1:] },
		"only 4 were invited":   func(c *cert.Certificate) { c.Ceremony.Invited = 4 },
		"in the order":          func(c *cert.Certificate) { slices.Reverse(c.Absent) },
		"a party and absent":    func(c *cert.Certificate) { c.Absent = []cert.Invitee{{ID: c.Parties[0].ID}} },
		"must have a peer ID":   func(c *cert.Certificate) { c.Absent[0].ID = "" },
	} {
		d := withAbsent(2)
		d.Sign()
		c := reparse(t, d.Certificate)
		certtest.Check(t, c.Verify())
		alter(c)
		certtest.WantError(t, c.Verify(), want)
	}
}
