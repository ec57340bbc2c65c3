package mpc

import (
	"bytes"
	"context"
	"errors"
	"math/big"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/certtest"
)

// handing is a resharing on an in-memory network.
type handing struct {
	old, next certtest.Dealt
	configs   []ReshareConfig
	networks  []*memoryNetwork
	results   []*Result
	errs      []error
}

// newHanding shows how a draft certificate becomes each party's configuration.
func newHanding(old certtest.Dealt, plan certtest.Resharing) *handing {
	h := &handing{old: old, next: old.Terms(plan)}
	draft, previous := h.next.Certificate, old.Certificate
	signers, terms := draft.Signers(), draft.Digest()
	index := func(id peer.ID) int { return slices.IndexFunc(signers, func(p cert.Party) bool { return p.ID == id }) }
	config := ReshareConfig{
		Parties: len(signers), Context: terms[:], Threshold: draft.Ceremony.Threshold,
		Key: SharedKey{previous.Modulus, len(previous.Parties), previous.Ceremony.Threshold, previous.ShareBits(), previous.TrialBase(), previous.VerificationKeys},
		TrialBase: func(seed [32]byte) *big.Int {
			seeded := *draft
			seeded.Seed = seed
			return seeded.TrialBase()
		},
	}
	for _, dealer := range draft.Dealers {
		config.Dealers = append(config.Dealers, Dealer{index(dealer.ID), dealer.Holder - 1})
	}
	for _, party := range draft.Parties {
		config.Holders = append(config.Holders, index(party.ID))
	}
	h.networks = newNetworks(Config{Parties: len(signers)})
	for self := range signers {
		config.Self, config.Share, h.networks[self].view = self, nil, new(view)
		if place := config.dealerPlace(self); place >= 0 {
			config.Share = old.Secrets[config.Dealers[place].Holder]
		}
		h.configs = append(h.configs, config)
	}
	return h
}

// run must be in a bubble. It ends the parties that wait for one that has failed.
func (h *handing) run(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	h.results, h.errs = make([]*Result, len(h.configs)), make([]error, len(h.configs))
	var running sync.WaitGroup
	for self, config := range h.configs {
		running.Go(func() { h.results[self], h.errs[self] = Reshare(ctx, h.networks[self], config) })
	}
	synctest.Wait()
	cancel(errStalled)
	running.Wait()
}

// finish returns the next generation, whose certificate has been verified.
func (h *handing) finish(t *testing.T) certtest.Dealt {
	t.Helper()
	h.run(t)
	certtest.Check(t, errors.Join(h.errs...))
	c, first := h.next.Certificate, h.results[0]
	c.Seed, c.Transcript, c.VerificationKeys = first.Seed, first.Transcript, first.VerificationKeys
	for self, result := range h.results {
		if result.Transcript != first.Transcript || (result.KeyShare != nil) != (h.configs[0].holderPlace(self) >= 0) {
			t.Errorf("party %d has another transcript, or a share that it should not", self)
		}
	}
	for holder, party := range h.configs[0].Holders {
		h.next.Secrets = append(h.next.Secrets, h.results[party].KeyShare)
		if !h.next.Scheme().Fits(h.next.Secrets[holder], c.TrialBase(), c.VerificationKeys[holder]) {
			t.Errorf("share %d does not give its verification key", holder+1)
		}
	}
	h.next.Sign()
	certtest.Check(t, c.Verify())
	return h.next
}

func keyOfFive(version int) certtest.Dealt {
	return certtest.New(certtest.Options{Version: version, Bits: 512, Purpose: "sign", Parties: 5, Threshold: 3})
}

// smallPlan has two dealers that leave, one that stays, and two newcomers.
func smallPlan(old certtest.Dealt) certtest.Resharing {
	return certtest.Resharing{Dealers: []int{0, 2, 3}, Threshold: 2,
		Holders: []crypto.PrivKey{old.Identities[3], certtest.Identity(10), certtest.Identity(11)}}
}

func (h *handing) leaver() int { return h.configs[0].Dealers[1].Party }

func (h *handing) newcomer() int {
	c := h.configs[0]
	return c.Holders[slices.IndexFunc(c.Holders, func(party int) bool { return c.dealerPlace(party) < 0 })]
}

func TestReshareThreeOfFiveToFourOfSevenAndRefresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := keyOfFive(1)
		holders := []crypto.PrivKey{first.Identities[0], first.Identities[2], first.Identities[4]}
		for i := range 4 {
			holders = append(holders, certtest.Identity(10+i))
		}
		second := newHanding(first, certtest.Resharing{Dealers: []int{0, 2, 4}, Holders: holders, Threshold: 4}).finish(t)
		third := newHanding(second, certtest.Resharing{Dealers: []int{0, 1, 2, 3, 4, 5, 6}, Holders: holders, Threshold: 4}).finish(t)
		scheme, x, some := third.Scheme(), big.NewInt(123456789), []int{0, 2, 5, 6}
		var partials []*big.Int
		for _, holder := range some {
			partials = append(partials, scheme.Partial(x, third.Secrets[holder]))
		}
		root, err := scheme.Combine(x, some, partials)
		if err != nil || root.Exp(root, big.NewInt(65537), first.Certificate.Modulus).Cmp(x) != 0 {
			t.Errorf("four shares give no root: %v", err)
		}
		partials[0] = scheme.Partial(x, second.Secrets[0])
		if _, err := scheme.Combine(x, some, partials); err == nil {
			t.Error("a share from before the refresh still fits")
		}
	})
}

func TestEachReshareDealsAfreshAndToHoldersOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		old := keyOfFive(2)
		h := newHanding(old, smallPlan(old))
		if h.finish(t).Secrets[0].Cmp(newHanding(old, smallPlan(old)).finish(t).Secrets[0]) == 0 {
			t.Error("two attempts give the same share")
		}
		for sender := range h.configs {
			if h.networks[h.leaver()].view.direct[0][sender].Len() > 0 {
				t.Errorf("party %d dealt to one that leaves", sender)
			}
		}
	})
}

// changePieces alters what a dealer sends to one holder.
func (h *handing) changePieces(dealer, holder int, change func([]byte)) {
	h.networks[dealer].rewriteDirect = func(_, peer int, data []byte) []byte {
		if peer == holder && kindOf(data) == kindKeyPiece {
			change(data[headerSize:])
		}
		return data
	}
}

// wantBlamed checks the honest parties' errors.
func (h *handing) wantBlamed(t *testing.T, liar, named int, reason string) {
	t.Helper()
	for self, err := range h.errs {
		if fault, ok := errors.AsType[*FaultError](err); self != liar && (!ok || fault.Party != named || !strings.Contains(fault.Reason, reason)) {
			t.Errorf("party %d got %v, want party %d named for %q", self, err, named, reason)
		}
	}
}

// wantSecret checks that the old shares are whole, and that no part of a share or
// piece was broadcast.
func (h *handing) wantSecret(t *testing.T) {
	t.Helper()
	var public []byte
	var secrets [][]byte
	for _, network := range h.networks {
		public = append(public, slices.Concat(network.view.broadcasts...)...)
		for sender := range h.networks {
			if message := network.view.direct[0][sender].Bytes(); len(message) > 0 {
				secrets = append(secrets, message[headerSize+8:])
			}
		}
	}
	for holder, share := range h.old.Secrets {
		secrets = append(secrets, share.Bytes())
		if c := h.old.Certificate; c.Version() == 2 && !h.old.Scheme().Fits(share, c.TrialBase(), c.VerificationKeys[holder]) {
			t.Errorf("old share %d is spoilt", holder+1)
		}
	}
	for _, secret := range secrets {
		for i := 0; i+16 <= len(secret); i += 16 {
			if bytes.Contains(public, secret[i:i+16]) {
				t.Fatal("a share or a piece was broadcast")
			}
		}
	}
}

// cheat runs Reshare's steps for the liar, with a chance to change its state.
func (h *handing) cheat(t *testing.T, liar int, before, between func(*resharing)) {
	config := h.configs[liar]
	handover, err := config.plan()
	certtest.Check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	p, err := newParty(ctx, h.networks[liar], config.session())
	certtest.Check(t, err)
	var done sync.WaitGroup
	done.Go(func() {
		r := &resharing{terms: config, Handover: handover, received: make([]*big.Int, len(config.Dealers))}
		r.lane, _ = p.openLane(p.ctx, 0)
		before(r)
		_, _ = r.tossSeed(), r.exchangePieces()
		between(r)
		x := config.TrialBase(r.seed)
		keys, _ := r.openTrial(x)
		_ = r.findCheater(x, keys)
	})
	h.configs[liar].TrialBase = nil // so that run's own attempt in its name ends at once
	h.run(t)
	cancel()
	done.Wait()
}

func TestReshareNamesTheCheater(t *testing.T) {
	nothing, plusOne := func(*resharing) {}, func(x *big.Int) *big.Int { return new(big.Int).Add(x, big.NewInt(1)) }
	for name, test := range map[string]func(*testing.T, *handing){
		"a dealer shares another part": func(t *testing.T, h *handing) {
			h.cheat(t, h.leaver(), func(r *resharing) { r.terms.Share = plusOne(r.terms.Share) }, nothing)
			h.wantBlamed(t, h.leaver(), h.leaver(), "no sharing of its part")
		},
		"a dealer owns up to a stray piece": func(t *testing.T, h *handing) {
			last := len(h.configs[0].Holders) - 1
			h.changePieces(h.leaver(), h.configs[0].Holders[last], flipLastBit)
			h.cheat(t, h.leaver(), nothing, func(r *resharing) { r.dealt[last].Xor(r.dealt[last], big.NewInt(1)) })
			h.wantBlamed(t, h.leaver(), h.leaver(), "no sharing of its part")
		},
		"a holder tries another share": func(t *testing.T, h *handing) {
			h.cheat(t, h.newcomer(), nothing, func(r *resharing) { r.keyShare = plusOne(r.keyShare) })
			h.wantBlamed(t, h.newcomer(), h.newcomer(), "does not come from the pieces")
		},
		"a party belies its own piece": func(t *testing.T, h *handing) {
			stayer := h.configs[0].Dealers[2].Party
			h.cheat(t, stayer, nothing, func(r *resharing) { r.keyShare, r.received[2] = plusOne(r.keyShare), plusOne(r.received[2]) })
			h.wantBlamed(t, stayer, stayer, "two accounts")
		},
		"a dealer denies a stray piece": func(t *testing.T, h *handing) {
			h.changePieces(h.leaver(), h.newcomer(), flipLastBit)
			h.run(t)
			want := [2]int{min(h.leaver(), h.newcomer()), max(h.leaver(), h.newcomer())}
			for self, err := range h.errs {
				if dispute, ok := errors.AsType[*DisputeError](err); !ok || dispute.Parties != want {
					t.Errorf("party %d got %v", self, err)
				}
			}
		},
		"a piece is out of range": func(t *testing.T, h *handing) {
			h.changePieces(h.leaver(), h.newcomer(), saturate)
			h.run(t)
			h.errs = h.errs[h.newcomer():][:1]
			h.wantBlamed(t, -1, h.leaver(), "out of range")
		},
		"an account is no unit": func(t *testing.T, h *handing) {
			h.changePieces(h.leaver(), h.newcomer(), flipLastBit)
			lie(kindDealtPowers, zero)(nil, h.networks[h.leaver()])
			h.run(t)
			h.wantBlamed(t, h.leaver(), h.leaver(), "outside the group")
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				old := keyOfFive(2)
				h := newHanding(old, smallPlan(old))
				test(t, h)
				h.wantSecret(t)
				if slices.ContainsFunc(h.results, func(r *Result) bool { return r != nil }) {
					t.Error("a party has a result")
				}
			})
		})
	}
}

func TestReshareOfVersion1FailsWithoutAName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		old := keyOfFive(1)
		h := newHanding(old, smallPlan(old))
		h.changePieces(h.leaver(), h.newcomer(), flipLastBit)
		h.run(t)
		h.wantBlamed(t, -1, Unknown, "no verification keys")
		h.wantSecret(t)
	})
}

func TestNobodyDealsUnlessAllHaveTheSameTerms(t *testing.T) {
	for name, alter := range map[string]func(*ReshareConfig){
		"threshold": func(c *ReshareConfig) { c.Threshold++ },
		"holders":   func(c *ReshareConfig) { c.Holders = []int{c.Holders[1], c.Holders[0], c.Holders[2]} },
		"dealers":   func(c *ReshareConfig) { c.Dealers = append([]Dealer{{c.Dealers[0].Party, 1}}, c.Dealers[1:]...) },
		"context":   func(c *ReshareConfig) { c.Context = nil },
	} {
		synctest.Test(t, func(t *testing.T) {
			old := keyOfFive(2)
			h := newHanding(old, smallPlan(old))
			alter(&h.configs[h.newcomer()])
			h.run(t)
			for self, network := range h.networks {
				if !errors.Is(h.errs[self], ErrDiverged) || len(network.view.everything()) > len(slices.Concat(network.view.broadcasts...)) {
					t.Errorf("%s: party %d got %v, or a piece", name, self, h.errs[self])
				}
			}
		})
	}
}

func TestReshareRefusesBeforeItSends(t *testing.T) {
	old := keyOfFive(2)
	h := newHanding(old, smallPlan(old))
	for want, alter := range map[string]func(*ReshareConfig){
		"does not have it":      func(c *ReshareConfig) { c.Share = old.Secrets[1] },
		"the key needs 4":       func(c *ReshareConfig) { c.Key.Threshold, c.Key.ShareBits = 4, c.Key.ShareBits+8 },
		"threshold 0":           func(c *ReshareConfig) { c.Threshold = 0 },
		"neither deals":         func(c *ReshareConfig) { c.Parties++ },
		"listed twice":          func(c *ReshareConfig) { c.Holders = append(slices.Clone(c.Holders), c.Holders[0]) },
		"shares of 8 bits":      func(c *ReshareConfig) { c.Key.ShareBits = 8 },
		"keys are incomplete":   func(c *ReshareConfig) { c.Key.TrialBase = nil },
		"needs an odd modulus,": func(c *ReshareConfig) { c.Key = SharedKey{} },
	} {
		config := h.configs[h.leaver()]
		alter(&config)
		_, err := Reshare(t.Context(), nil, config)
		certtest.WantError(t, err, want)
	}
}
