package mpc

import (
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/words"
)

// suspicion is a check that failed on public values, so at every honest party,
// without showing whose doing it was.
type suspicion struct {
	candidate *candidate // nil for the winner
	failure   string
}

func suspectWinner(failure string) error { return &suspicion{failure: failure} }

func (s *suspicion) Error() string { return s.Unwrap().Error() }
func (s *suspicion) Unwrap() error { return blame(Unknown, s.failure) }

// accountVersion goes up with any change to what an account holds. Evidence
// stores accounts, so Convict must go on reading the earlier ones.
const accountVersion = 1

// account is one party's working on one candidate, as DER. It states all that it
// relies on, so that an outsider can audit it.
type account struct {
	Version, Party           int
	Parties, Bits, Threshold int
	Protocol                 string
	Entries                  []entry
}

// entry is a working. Shares and Received are empty, or have a number for each party.
type entry struct {
	Step                             step
	Public, Inputs, Shares, Received []*big.Int
}

// callToAccount has all parties show their working on a candidate that failed a
// check, and returns whom that shows to be at fault. It opens this party's shares,
// so the run must never have a result.
func (l *lane) callToAccount(s *suspicion) error {
	defer s.candidate.wipe()
	expected := l.expectedAccounts(s.candidate)
	accounts, messages, err := l.exchangeAccounts(expected[l.Self].with(s.candidate.working))
	if err != nil {
		return err
	}
	audits := make([]*audit, l.Parties)
	for party, data := range accounts {
		if err := l.ctx.Err(); err != nil { // an audit can take 128 exponentiations
			return err
		}
		a, err := parseAccount(data)
		if err != nil {
			return malformed(party, kindAccount, err)
		}
		if !a.states(expected[party]) {
			// An outsider cannot tell, without the whole transcript. Silence would
			// serve a cheater as well, so this is left a dispute.
			return blame(party, "gave an account that misquotes the broadcasts")
		}
		audits[party], err = auditOf(a)
		if wrong, ok := errors.AsType[contradiction](err); ok {
			return l.convict(party, wrong.Error(), messages)
		} else if err != nil {
			return malformed(party, kindAccount, err)
		}
	}
	for j, b := range audits {
		for i, a := range audits[:j] {
			if what := a.differenceFrom(b); what != "" {
				return &DisputeError{Parties: [2]int{i, j}, About: what, self: l.Self}
			}
		}
	}
	return blame(Unknown, s.failure+", though all accounts agree")
}

// expectedAccounts returns the public part of every party's account.
func (l *lane) expectedAccounts(c *candidate) []account {
	accounts := make([]account, l.Parties)
	for party := range accounts {
		accounts[party] = account{Version: accountVersion, Party: party,
			Parties: l.Parties, Bits: l.Bits, Threshold: l.Threshold, Protocol: string(l.Protocol)}
	}
	for _, w := range c.working {
		for party, public := range w.public() {
			accounts[party].Entries = append(accounts[party].Entries, entry{Step: w.step, Public: public})
		}
	}
	return accounts
}

// with returns a with the secrets of its party filled in.
func (a account) with(secrets []working) account {
	numbers := func(nats []words.Nat) (numbers []*big.Int) {
		for _, x := range nats {
			numbers = append(numbers, x.BigVarTime())
		}
		return numbers
	}
	a.Entries = slices.Clone(a.Entries)
	for i, w := range secrets {
		e := &a.Entries[i]
		e.Inputs, e.Shares, e.Received = numbers(w.inputs), numbers(w.shares), numbers(w.received)
	}
	return a
}

// states reports whether a has the same public part as expected.
func (a account) states(expected account) bool {
	return a.Party == expected.Party && a.Parties == expected.Parties && a.Bits == expected.Bits &&
		a.Threshold == expected.Threshold && a.Protocol == expected.Protocol &&
		slices.EqualFunc(a.Entries, expected.Entries, func(x, y entry) bool { return x.Step == y.Step && sameNumbers(x.Public, y.Public) })
}

func sameNumbers(x, y []*big.Int) bool {
	return slices.EqualFunc(x, y, func(x, y *big.Int) bool { return x.Cmp(y) == 0 })
}

// accountParts is how many broadcasts an account takes. One holds 512 numbers of
// N's size; an account has under 250, and under 32 more for each party.
func accountParts(parties int) int { return 1 + parties/16 }

// exchangeAccounts returns every party's account, and the rounds that brought them.
func (l *lane) exchangeAccounts(own account) (accounts [][]byte, messages [][][]byte, err error) {
	data, err := asn1.Marshal(own)
	if err != nil {
		return nil, nil, fmt.Errorf("writing an account: %w", err)
	}
	accounts = make([][]byte, l.Parties)
	for part, parts := 0, accountParts(l.Parties); part < parts; part++ {
		payloads, err := l.round(kindAccount, append([]byte{byte(part)}, data[len(data)*part/parts:len(data)*(part+1)/parts]...))
		if err != nil {
			return nil, nil, err
		}
		for party, payload := range payloads {
			if len(payload) == 0 || payload[0] != byte(part) {
				return nil, nil, malformed(party, kindAccount, errAccountForm)
			}
			accounts[party] = append(accounts[party], payload[1:]...)
		}
		messages = append(messages, l.heard)
	}
	return accounts, messages, nil
}

var errAccountForm = errors.New("it does not have the form of one")

func parseAccount(data []byte) (a account, err error) {
	if rest, err := asn1.Unmarshal(data, &a); err != nil || len(rest) > 0 || a.Version != accountVersion {
		return a, errAccountForm
	}
	return a, nil
}
