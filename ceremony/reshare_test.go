package ceremony_test

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/ceremony/internal/simulated"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/threshold"
)

// A role is a member of a resharing. Old holders count from 1, and 0 is none.
type role struct {
	identity, share int
	leaves          bool
}

func twoOfThree(purpose string, version int) certtest.Dealt {
	return certtest.New(certtest.Options{Version: version, Bits: 1024, Purpose: purpose, Threshold: 2})
}

// newResharing returns the options of member-0, member-1 and so on, who hand the
// key to any two of those that stay.
func newResharing(t *testing.T, old certtest.Dealt, roles ...role) []ceremony.Options {
	c, group := config.Ceremony{Name: "next", From: old.Certificate, Threshold: 2}, make([]ceremony.Options, len(roles))
	for i, r := range roles {
		key := append([]crypto.PrivKey{newKey()}, old.Identities...)[r.identity]
		o := &group[i]
		o.Host, o.Journal = newHost(t, key), filepath.Join(t.TempDir(), "journal")
		if r.share > 0 {
			o.Share = must(threshold.NewShare(old.Certificate, r.share-1, old.Secrets[r.share-1]))
		}
		member := config.Party{Name: fmt.Sprint("member-", i), ID: o.Host.ID(), Addrs: o.Host.Addrs()}
		if r.leaves {
			c.Dealers = append(c.Dealers, member)
			continue
		}
		c.Parties = append(c.Parties, member)
		path := sharePath(*o)
		o.SaveShare = func(share *threshold.Share) error { return share.Save(path, threshold.Lock{}) }
		o.DiscardShare = func() error { return os.RemoveAll(path) }
	}
	each(group, func(o *ceremony.Options) {
		o.Ceremony = c
		o.SaveCertificate = func(c *cert.Certificate) error { return checkShares(group, c) }
	})
	return group
}

// stayLeaveJoin is the smallest resharing with every role.
var stayLeaveJoin = []role{{identity: 1, share: 1}, {identity: 3, share: 3, leaves: true}, {}}

func dealerNames(c *cert.Certificate) (names []string) {
	for _, dealer := range c.Dealers {
		names = append(names, fmt.Sprint(dealer.Name, ":", dealer.Holder))
	}
	return names
}

func wantOldSharesWhole(t *testing.T, old certtest.Dealt, group []ceremony.Options) {
	t.Helper()
	for _, o := range group {
		if o.Share != nil && o.Share.Secret().Cmp(old.Secrets[o.Share.Holder()-1]) != 0 {
			t.Errorf("%v has changed", o.Share)
		}
	}
}

func TestResharing(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		roles   []role
		dealers []string
	}{
		"one stays, one leaves, one joins": {stayLeaveJoin, []string{"member-0:1", "member-1:3"}},
		"a lost identity and a lost share": {[]role{{share: 1}, {identity: 2}, {identity: 3, share: 3}}, []string{"member-0:1", "member-2:3"}},
		"a share's own holder goes first":  {[]role{{share: 1, leaves: true}, {identity: 1, share: 1}, {identity: 2, share: 2}}, []string{"member-1:1", "member-2:2"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			old := twoOfThree(config.PurposeSign, 1)
			group := newResharing(t, old, test.roles...)
			c := finish(t, startAll(t, group)...)
			if !slices.Equal(dealerNames(c), test.dealers) || c.Previous.Digest() != old.Certificate.Digest() || len(c.Parties) != group[0].Ceremony.Size() {
				t.Errorf("%q dealt to %d parties", dealerNames(c), len(c.Parties))
			}
			wantOldSharesWhole(t, old, group)
		})
	}
}

func TestResharingADecryptionKey(t *testing.T) {
	t.Parallel()
	old := twoOfThree(config.PurposeDecrypt, 2)
	group := newResharing(t, old, stayLeaveJoin...)
	each(group, func(o *ceremony.Options) { o.SaveCertificate = nil })
	c := finish(t, startAll(t, group)...)
	ciphertext := must(rsa.EncryptOAEP(sha256.New(), rand.Reader, old.Certificate.PublicKey(), []byte("old secret"), nil))
	var partials []*threshold.Partial
	for _, o := range []ceremony.Options{group[0], group[2]} {
		partials = append(partials, must(must(threshold.LoadShare(sharePath(o), threshold.Unlock{})).Decrypt(ciphertext)))
	}
	if got, err := threshold.Combine(c, partials, threshold.CombineOptions{}); err != nil || string(got.Output) != "old secret" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestResharingSurvivesACrashOfEveryRole(t *testing.T) {
	t.Parallel()
	for victim, role := range stayLeaveJoin {
		points := map[string]crashPoint{"dealing": atPhase(ceremony.PhaseKey), "signing": atPhase(ceremony.PhaseSigning), "all signed": beforeSavingCertificate}
		if !role.leaves {
			points["share saved"] = afterSavingShare
		}
		for name, point := range points {
			t.Run(fmt.Sprint("member-", victim, " ", name), func(t *testing.T) {
				t.Parallel()
				old := twoOfThree(config.PurposeSign, 2)
				group := newResharing(t, old, stayLeaveJoin...)
				each(group, func(o *ceremony.Options) { o.Linger = hang })
				steady := startAll(t, slices.Delete(slices.Clone(group), victim, victim+1))
				runUntil(t, group[victim], point)
				wantOldSharesWhole(t, old, group)
				if journal, _ := os.ReadFile(group[victim].Journal); bytes.Contains(journal, []byte(old.Secrets[max(role.share, 1)-1].Text(16)[:32])) {
					t.Error("the journal holds a share")
				}
				finish(t, append(steady, start(t, group[victim]))...)
			})
		}
	}
}

func TestResharingGoesOnWithoutSpareMembersAtTheSameThreshold(t *testing.T) {
	simulated.Run(t, func(t *testing.T) {
		roles := append(slices.Clone(stayLeaveJoin), role{identity: 2, share: 2, leaves: true}, role{})
		group := newResharing(t, twoOfThree(config.PurposeSign, 2), roles...)
		each(group, func(o *ceremony.Options) { o.Ceremony.MinParties, o.Timeout = 2, shortTimeout })
		c := finish(t, startAll(t, group[:3])...)
		if len(c.Dealers) != 2 || len(c.Absent) != 1 || c.Absent[0].Name != "member-4" || c.Ceremony.Threshold != 2 {
			t.Errorf("%q dealt, %v were absent, and the threshold is %d", dealerNames(c), c.Absent, c.Ceremony.Threshold)
		}
	})
}

func TestResharingWaitsForDealersAndHolders(t *testing.T) {
	for name, test := range map[string]struct {
		roles   []role
		present int
		want    string
		missing []string
	}{
		"a forgotten share":                {[]role{{identity: 1, share: 1}, {identity: 2}}, 2, "2 holders must bring their shares, and 1 have (member-0)", nil},
		"one share twice":                  {[]role{{identity: 1, share: 1}, {share: 1}}, 2, "and 1 have (member-0)", nil},
		"an absent dealer":                 {[]role{{identity: 1, share: 1}, {}, {identity: 2, share: 2, leaves: true}}, 2, "waited 6s for member-2", []string{"member-2"}},
		"dealers do not count for holders": {stayLeaveJoin, 2, "waited 6s for member-2", []string{"member-2"}},
	} {
		t.Run(name, func(t *testing.T) {
			simulated.Run(t, func(t *testing.T) {
				group := newResharing(t, twoOfThree(config.PurposeSign, 2), test.roles...)
				group[0].Timeout = shortTimeout
				processes := startAll(t, group[:test.present])
				processes[0].fails(ceremony.ErrMissing, test.want, test.missing...)
				if slices.ContainsFunc(processes[0].reports(), inPhase(ceremony.PhaseKey)) {
					t.Error("the dealing began")
				}
			})
		})
	}
}

// A version 1 share has no verification key, so its holder can load any secret.
func TestADealerThatLiesLeavesNoShareAndNoCertificate(t *testing.T) {
	t.Parallel()
	old := twoOfThree(config.PurposeSign, 1)
	group := newResharing(t, old, stayLeaveJoin...)
	group[1].Share = must(threshold.NewShare(old.Certificate, 2, new(big.Int).Add(old.Secrets[2], big.NewInt(1))))
	faults := 0
	for i, p := range startAll(t, group) {
		_, err := p.wait()
		if errors.Is(err, ceremony.ErrFault) {
			faults++
		}
		if err == nil || !strings.Contains(err.Error(), "fail their trial") || exists(sharePath(group[i])) {
			t.Errorf("member-%d got %v, or saved a share", i, err)
		}
	}
	if faults == 0 {
		t.Error("nobody saw a fault")
	}
	wantOldSharesWhole(t, old, group[:1])
}

func TestResharingRefusesBeforeItMeetsAnyone(t *testing.T) {
	t.Parallel()
	old := twoOfThree(config.PurposeDecrypt, 2)
	group := newResharing(t, old, append(slices.Clone(stayLeaveJoin), role{share: 2})...)
	foreign, shareless, plain := group[0], group[1], newKeyGroup(t, 2, 0)[0]
	foreign.Share, shareless.Share, plain.Share = newResharing(t, twoOfThree(config.PurposeDecrypt, 2), role{share: 1})[0].Share, nil, group[0].Share
	for want, o := range map[string]ceremony.Options{
		"not one of the certificate to reshare": foreign,
		"no share to deal":                      shareless,
		"only under its holder's peer ID":       group[3],
		"reshares no certificate":               plain,
	} {
		_, err := ceremony.Run(t.Context(), o)
		certtest.WantError(t, err, want)
	}
}
