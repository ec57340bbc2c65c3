package mpc

import (
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"testing"

	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/shamir"
)

// withAccounts runs the honest parties whole. The cheater searches with them, then
// plays deviate, and gives its account if that ends in a failed check.
func withAccounts(t *testing.T, deviate func(*lane) error, check func(*stage)) {
	t.Helper()
	perform(t, keyOfThree, func(s *stage) {
		s.results = make([]*Result, 3)
		s.play(func(p *party) error {
			if p.Self != cheater {
				return s.honest(p)
			}
			l, err := p.setUp()
			if err != nil {
				return err
			}
			if p.winner, err = p.search(l); err != nil {
				return err
			}
			if err := deviate(l); err != nil && p.suspicionIn(err) == nil {
				return err
			}
			return l.callToAccount(&suspicion{candidate: p.winner})
		})
		if errors.Is(s.errs[0], ErrStartOver) {
			s.Skip("65537 divides φ, as it does once in 32,768 runs")
		}
		check(s)
	})
}

func TestAccountsNameWhoeverSpoilsTheWinner(t *testing.T) {
	for what, deviate := range map[string]func(*lane) error{
		"its parts of the square roots": deviating(stepSquareRoots, otherShare),
		"its share of p·q":              deviating(stepProduct, otherShare),
		"its parts of the size proof":   deviating(stepSize, otherShare),
		"its g_i":                       deviating(stepInverse, otherShare),
		"its parts of the N-th roots":   deviating(stepNthRoots, noR),
		"in the pieces that it dealt": func(l *lane) error {
			if err := l.prove(l.winner, new(Result)); err != nil {
				return err
			}
			d, err := l.invertExponent(l.winner)
			if err != nil {
				return err
			}
			d.r.Add(words.Nat{1})
			_, err = l.shareInverse(l.winner, d)
			return err
		},
	} {
		t.Run(what, func(t *testing.T) { withAccounts(t, deviate, named(what)) })
	}
}

// A cheater can make its account fit its broadcasts only by lying about a link.
func TestAccountThatShiftsTheBlameIsADispute(t *testing.T) {
	withAccounts(t, func(l *lane) error {
		err := deviating(stepProduct, otherShare)(l)
		l.winner.working[len(l.winner.working)-1].shares[1].AddMulWord(l.winner.q, 8)
		return err
	}, func(s *stage) {
		named("their product of p and q")(s)
		s.honestReports(cheater, "differs from ours")
		if fault, _ := errors.AsType[*FaultError](s.errs[1]); fault == nil || fault.Party != Unknown {
			s.Errorf("the party outside the dispute gets %v", fault)
		}
	})
}

func TestAccountThatMisquotesIsNotBelieved(t *testing.T) {
	withAccounts(t, func(l *lane) error {
		gammas := gammasOf(l.winner.n)
		err := deviating(stepSquareRoots, otherShare)(l)
		l.winner.working[len(l.winner.working)-1].public()[cheater] = l.proofPowers(l.winner, gammas)
		return err
	}, aborts(cheater, "misquotes"))
}

// honestAccounts returns accounts with every kind of entry, and all that party 0 broadcast.
func honestAccounts(t *testing.T, config Config) (accounts []account, sent [Lanes][][]byte) {
	perform(t, config, func(s *stage) {
		s.networks[0].rewrite = func(lane int, message []byte) { sent[lane] = append(sent[lane], message) }
		s.play(func(p *party) error {
			l, err := p.setUp()
			if err != nil {
				return err
			}
			if p.winner, err = p.search(l); err != nil {
				return err
			}
			c, r := p.winner, new(Result)
			for _, take := range []func(){
				func() { err = squareRootsAlone(l, c, r) },
				func() { err = productAlone(l, c, nil) },
				func() { err = sizeAlone(l, c, r) },
				func() { err = l.prove(c, r) },
				func() { _, err = l.shareKey(c) },
			} {
				if take(); err != nil {
					return err
				}
				if p.Self == 0 {
					accounts = append(accounts, l.expectedAccounts(c)[0].with(c.working))
				}
			}
			return l.callToAccount(&suspicion{c, "nothing failed"})
		})
		if errors.Is(s.errs[0], ErrStartOver) {
			s.Skip("65537 divides φ, as it does once in 32,768 runs")
		}
		s.honestReports(Unknown, "though all accounts agree", 1) // of two parties, it is always the other
	})
	return accounts, sent
}

func asBroadcasts(t *testing.T, a account) [][]byte {
	data, err := asn1.Marshal(a)
	if err != nil {
		t.Fatal(err)
	}
	return [][]byte{new(lane).frame(kindAccount, append([]byte{0}, data...))}
}

func TestNothingThatAnHonestPartySendsConvictsIt(t *testing.T) {
	configs := []Config{keyOfThree, {Parties: 2, Bits: 512, Protocol: Sieve, Threshold: 2}, {Parties: 2, Bits: 512, Protocol: Classic, Threshold: 2}}
	if !testing.Short() {
		configs = append(configs, Config{Parties: 16, Bits: 512, Protocol: Sieve, Threshold: 9}) // in two parts
	}
	for _, config := range configs {
		accounts, sent := honestAccounts(t, config)
		for _, a := range accounts {
			if _, err := auditOf(a); err != nil {
				t.Errorf("%+v: %v", config, err)
			}
		}
		for _, messages := range sent {
			for first := range messages {
				for end := first; end <= min(first+4, len(messages)); end++ {
					if reason := Convict(0, messages[first:end]); reason != "" {
						t.Errorf("%+v: party 0 %s", config, reason)
					}
				}
			}
		}
	}
}

// toConfirm returns what party 0's account leaves to its peers, or "" if it fails.
func toConfirm(a account) (text string) {
	audited, err := auditOf(a)
	if err != nil {
		return ""
	}
	for _, p := range audited.products {
		text += fmt.Sprint(p.a, p.b, p.shares[1:])
	}
	for _, t := range audited.transfers {
		text += fmt.Sprint(t.sent[1:], t.received[1:])
	}
	return text
}

// idleNumbers changes each of a's numbers in turn, and returns those that make no difference.
func idleNumbers(a account, numbers []*big.Int) (idle []int) {
	honest := toConfirm(a)
	for i, x := range numbers {
		for _, numbers[i] = range []*big.Int{new(big.Int).Add(x, big.NewInt(8)), big.NewInt(0), big.NewInt(-1), ringOf(80)} {
			if toConfirm(a) == honest && numbers[i].Cmp(x) != 0 {
				idle = append(idle, i)
			}
		}
		numbers[i] = x
	}
	return idle
}

// No secret in an account is idle: another value fails the audit, or changes what
// the peers are to confirm. And no number can crash the audit.
func TestEverySecretOfAnAccountIsAudited(t *testing.T) {
	accounts, _ := honestAccounts(t, keyOfThree)
	for i, a := range accounts {
		if honest := toConfirm(a); honest == "" || honest != toConfirm(a) {
			t.Fatal("the honest account gives nothing to compare with")
		}
		for _, e := range a.Entries[min(i, 1)*4:] { // the search's are the same in all
			idleNumbers(a, e.Public[:min(len(e.Public), 7)]) // these are compared, not audited
			// Party 0 has no link to itself.
			for list, numbers := range [][]*big.Int{e.Inputs, e.Shares[min(1, len(e.Shares)):], e.Received[min(1, len(e.Received)):]} {
				if idle := idleNumbers(a, numbers); idle != nil {
					t.Errorf("step %d, list %d: the numbers at %v can change", e.Step, list, idle)
				}
			}
		}
	}
	odd := accounts[0]
	odd.Entries[0].Inputs[0] = big.NewInt(1)
	if Convict(0, asBroadcasts(t, odd)) == "" || Convict(1, asBroadcasts(t, odd)) != "" {
		t.Error("an odd share must convict its party, and no other")
	}
}

func TestOnlyAnOpeningCanBreakACommitment(t *testing.T) {
	frame := new(lane).frame
	for k, convicts := range map[kind]bool{kindCoin: true, kindAccount: false, kindTranscript: false, kindCommitment: false, 200: false} {
		if reason := Convict(0, [][]byte{frame(kindCommitment, make([]byte, 32)), frame(k, make([]byte, 64))}); (reason != "") != convicts {
			t.Errorf("kind %d: got %q", k, reason)
		}
	}
}

func TestAccountsFitTheirBroadcasts(t *testing.T) {
	for _, bits := range []int{512, 4096} {
		for _, n := range []int{2, 15, 31, 255, 256} {
			size := largestAccount(t, Config{Parties: n, Bits: bits, Protocol: Sieve, Threshold: n})
			if part := size/accountParts(n) + 2 + headerSize; part > MaxBroadcast(bits) {
				t.Errorf("%d parties, %d bits: a part has %d bytes", n, bits, part)
			}
		}
	}
}

// largestAccount is above the size of every honest account: it has all entries
// at once, each number at its longest.
func largestAccount(t *testing.T, config Config) int {
	n, p := config.Parties, newParams(config)
	numbers := func(count, bits int) []*big.Int { return slices.Repeat([]*big.Int{ringOf(words.For(bits))}, count) }
	scheme := shamir.Scheme{Modulus: ringOf(config.Bits / 64), Parties: n, Threshold: n}
	wide, piece := 2*config.Bits+320, 8*scheme.PieceBytes()
	return len(asBroadcasts(t, account{Protocol: "classic", Entries: []entry{
		{Public: numbers(128+4+7+6+56, config.Bits+128), Inputs: numbers(len(p.divisors), 1)},
		{Public: numbers(4, wide), Shares: numbers(n, wide), Received: numbers(4*n, config.Bits)},
		{Inputs: numbers(n, piece), Received: numbers(n, piece)},
	}})[0])
}

func FuzzConvict(f *testing.F) {
	data, err := asn1.Marshal(account{accountVersion, 0, 2, 512, 0, "sieve", []entry{
		{Step: stepShares, Public: []*big.Int{big.NewInt(5)}, Inputs: []*big.Int{big.NewInt(8), big.NewInt(8)}},
		{Step: stepProduct, Public: []*big.Int{big.NewInt(7), big.NewInt(1)}, Shares: []*big.Int{big.NewInt(0), big.NewInt(1)}},
	}})
	if err != nil {
		f.Fatal(err)
	}
	frame := new(lane).frame
	f.Add(frame(kindAccount, append([]byte{0}, data...)), frame(kindAccount, []byte{1}))
	f.Add(frame(kindCommitment, make([]byte, 32)), frame(kindCoin, make([]byte, 64)))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		if len(first) > 32 && kind(first[32]) != kindAccount && Convict(0, [][]byte{first}) != "" {
			t.Error("half an opening convicts")
		}
		Convict(0, [][]byte{first, second})
	})
}
