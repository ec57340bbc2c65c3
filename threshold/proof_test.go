package threshold

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	libp2pcrypto "github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/certtest"
)

func TestEveryWrongPartialIsNamedAmongExactlyT(t *testing.T) {
	k := deal(t, certtest.Options{Bits: 512, Parties: 14, Threshold: 14})
	partials := k.sign(t, "good", message, SignOptions{})
	want := []string{"only 2 gave a usable one (good-1, good-14)"}
	for i := 1; i < 13; i++ {
		partials[i] = corrupt(partials[i])
		want = append(want, partials[i].Name)
	}
	_, err := Combine(k.certificate, partials, CombineOptions{})
	certtest.WantError(t, err, want...)
}

func TestAProofHoldsForItsOwnPartialOnly(t *testing.T) {
	k := deal(t, certtest.Options{})
	good, old := k.sign(t, "good", message, SignOptions{}), k.sign(t, "old", "release 0.9", SignOptions{})
	wrongShare := *k.shares[2]
	wrongShare.secret = k.shares[3].secret
	byWrongShare, err := wrongShare.Sign(strings.NewReader(message), SignOptions{})
	certtest.Check(t, err)
	for name, alter := range map[string]func(*Partial){
		"no proof":          func(p *Partial) { p.proof.Response = nil },
		"another holder's":  func(p *Partial) { p.value, p.proof = good[3].value, good[3].proof },
		"another message's": func(p *Partial) { p.value, p.proof = old[2].value, old[2].proof },
		"another share's":   func(p *Partial) { p.value, p.proof = byWrongShare.value, byWrongShare.proof },
		"a wrong challenge": func(p *Partial) { p.proof.Challenge[15]++ },
		"too long a digest": func(p *Partial) { p.request = request{PSS, crypto.SHA512, string(make([]byte, 64))} },
	} {
		t.Run(name, func(t *testing.T) {
			bad := *good[2]
			bad.Name = "bad"
			alter(&bad)
			// It comes first, and must not make the true one a repeat.
			result, err := Combine(k.certificate, append([]*Partial{&bad}, good[:3]...), CombineOptions{})
			certtest.Check(t, err)
			certtest.WantError(t, errors.Join(result.Skipped...), "bad is corrupt: it does not prove that holder 3's share made it")
		})
	}
}

// Whoever has the factors can make a false proof. A certificate with a false key
// stands in for that here.
func TestSearchBacksUpTheProofs(t *testing.T) {
	dealt := certtest.New(certtest.Options{Bits: 512, Purpose: purposeSign, Threshold: 2})
	dealt.Secrets[0].Add(dealt.Secrets[0], big.NewInt(1))
	dealt.Try(dealt.Certificate.TrialBase())
	k := holdersOf(t, dealt)
	result, err := Combine(k.certificate, k.sign(t, "partial", message, SignOptions{}), CombineOptions{})
	certtest.Check(t, err)
	certtest.WantError(t, errors.Join(result.Skipped...), "partial-1 is corrupt: its value does not fit")
}

func TestCheckIsTheTestOfABackup(t *testing.T) {
	for _, version := range []int{1, 2} {
		k := deal(t, certtest.Options{Version: version, Bits: 512})
		share, err := ParseShare(plainFile(t, k.shares[1]), Unlock{})
		certtest.Check(t, err)
		certtest.Check(t, share.Check(k.certificate))
		if share.Info() != k.shares[1].Info() || share.Info().Version != version {
			t.Errorf("%+v was read back as %+v", k.shares[1].Info(), share.Info())
		}
		certtest.WantError(t, share.Check(deal(t, certtest.Options{}).certificate), "for another key")
		certtest.WantError(t, share.Check(deal(t, certtest.Options{Bits: 512, Name: "retry"}).certificate), "never finished")
		altered := *share
		altered.key.purpose = purposeDecrypt
		certtest.WantError(t, altered.Check(k.certificate), "differs from it")
		if version == 2 {
			share.secret = k.shares[0].secret
			certtest.WantError(t, share.Check(k.certificate), "holder 2's verification key")
			_, err = NewShare(k.certificate, 1, share.secret)
			certtest.WantError(t, err, "holder 2's verification key")
		}
	}
}

func TestGenerationsDoNotCombine(t *testing.T) {
	first := certtest.New(certtest.Options{Version: 1, Bits: 512, Purpose: purposeSign, Parties: 5, Threshold: 3})
	holders := []libp2pcrypto.PrivKey{first.Identities[0], certtest.Identity(5), certtest.Identity(6), certtest.Identity(7)}
	second := first.Reshare(certtest.Resharing{Dealers: []int{0, 2, 4}, Holders: holders, Threshold: 3})
	third := second.Reshare(certtest.Resharing{Dealers: []int{0, 1, 2, 3}, Holders: holders, Threshold: 3})
	var keys []testKey
	var partials [][]*Partial
	for _, dealt := range []certtest.Dealt{first, second, third} {
		k := holdersOf(t, dealt)
		for i, share := range k.shares {
			var err error
			k.shares[i], err = ParseShare(plainFile(t, share), Unlock{})
			certtest.Check(t, err)
			certtest.Check(t, k.shares[i].Check(k.certificate))
		}
		keys, partials = append(keys, k), append(partials, k.sign(t, "partial", message, SignOptions{}))
	}
	want, err := Combine(first.Certificate, partials[0], CombineOptions{})
	certtest.Check(t, err)
	for now, k := range keys {
		if got, err := Combine(k.certificate, partials[now], CombineOptions{}); err != nil || !bytes.Equal(got.Output, want.Output) {
			t.Errorf("generation %d gives %v, %v", now+1, got, err)
		}
		for other := range keys {
			if other != now {
				reason := fmt.Sprintf("is of generation %d of this key, and the certificate of generation %d", other+1, now+1)
				_, err := Combine(k.certificate, slices.Concat(partials[now][:2], partials[other][2:3]), CombineOptions{})
				certtest.WantError(t, err, "partial-3 "+reason, "do not combine")
				certtest.WantError(t, keys[other].shares[0].Check(k.certificate), reason)
			}
		}
	}
}

func TestVersion2FieldsAreChecked(t *testing.T) {
	share := smallShare(t)
	for name, alter := range map[string]func(*key){
		"a narrower width": func(k *key) { k.Growth = -1 },
		"too wide":         func(k *key) { k.Growth = 4096 },
		"generation 0":     func(k *key) { k.generation = 0 },
		"x is no unit":     func(k *key) { k.base = new(big.Int) },
	} {
		key := share.key
		alter(&key)
		if _, err := ParseShare(plainFile(t, &Share{key: key, secret: big.NewInt(1)}), Unlock{}); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: %v", name, err)
		}
	}
	partial, err := smallShare(t).Sign(strings.NewReader(message), SignOptions{})
	certtest.Check(t, err)
	_, err = ParsePartials(armor.Partial.Seal("", 1, bodyOf(t, armor.Partial, partial.Marshal())))
	certtest.WantError(t, err, "malformed")
	partial.fingerprint = "\x1b[2J"
	_, err = ParsePartials(partial.Marshal())
	certtest.WantError(t, err, "malformed")

	incomplete := deal(t, certtest.Options{Bits: 512}).certificate
	incomplete.VerificationKeys = nil
	_, err = Combine(incomplete, nil, CombineOptions{})
	certtest.WantError(t, err, "incomplete")
}
