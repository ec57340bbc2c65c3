package mpc

import (
	"context"
	"crypto/rand"
	"errors"
	"math/big"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/biprime/biprime/internal/arith/words"
	"github.com/biprime/biprime/internal/proof"
)

// errStalled ends a party that waits for a message which will never come. In
// production the ceremony's timeout does that.
var errStalled = errors.New("stalled")

// stage is n parties on an in-memory network.
type stage struct {
	*testing.T
	ctx      context.Context
	cancel   context.CancelCauseFunc
	networks []*memoryNetwork
	parties  []*party
	results  []*Result
	errs     []error
}

func small(n int, protocol Protocol) Config {
	return Config{Parties: n, Bits: 512, Protocol: protocol}
}

// perform runs test in a synctest bubble, where a stall is seen at once and a
// goroutine left behind fails the test.
func perform(t *testing.T, config Config, test func(*stage)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := &stage{T: t, networks: newNetworks(config)}
		s.ctx, s.cancel = context.WithCancelCause(t.Context())
		for self, network := range s.networks {
			config.Self = self
			p, err := newParty(s.ctx, network, config)
			if err != nil {
				t.Fatal(err)
			}
			defer p.close()
			s.parties = append(s.parties, p)
		}
		test(s)
	})
}

// play runs script for every party, until all have ended or are stuck.
func (s *stage) play(script func(*party) error) {
	s.errs = make([]error, len(s.parties))
	var running, ended sync.WaitGroup
	for i, p := range s.parties {
		running.Go(func() {
			if err := script(p); err != nil {
				p.abort(err)
				s.errs[i] = p.explain(err)
			}
		})
	}
	done := make(chan struct{})
	ended.Go(func() { running.Wait(); close(done) })
	synctest.Wait()
	select {
	case <-done:
	default:
		s.cancel(errStalled)
	}
	ended.Wait()
}

// run plays the whole protocol. Unlike Run, it leaves the shares to inspect.
func (s *stage) run() {
	s.results = make([]*Result, len(s.parties))
	s.play(s.honest)
}

func (s *stage) honest(p *party) (err error) {
	s.results[p.Self], err = p.run()
	return err
}

// steps sets every party up, and then plays script on its control lane.
func (s *stage) steps(script func(*lane) error) {
	s.play(func(p *party) error {
		l, err := p.setUp()
		if err != nil {
			return err
		}
		return script(l)
	})
}

func (s *stage) mustSucceed() {
	s.Helper()
	if err := errors.Join(s.errs...); err != nil {
		s.Fatal(err)
	}
}

// factors adds up what the parties hold of one candidate.
func (s *stage) factors(of func(*party) *candidate) (p, q *big.Int) {
	p, q = new(big.Int).Set(s.parties[0].p0), new(big.Int).Set(s.parties[0].q0)
	for _, party := range s.parties {
		p.Add(p, of(party).p.BigVarTime())
		q.Add(q, of(party).q.BigVarTime())
	}
	return p, q
}

func winnerOf(p *party) *candidate { return p.winner }

// checkResult checks that a result's N is the product of the true shares.
func (s *stage) checkResult(result *Result) {
	s.Helper()
	bits := s.parties[0].Bits
	p, q := s.factors(winnerOf)
	for _, factor := range []*big.Int{p, q} {
		if !factor.ProbablyPrime(4) || factor.BitLen() != bits/2 {
			s.Errorf("the shares add up to %x, which is no prime of %d bits", factor, bits/2)
		}
	}
	if n := new(big.Int).Mul(p, q); n.Cmp(result.Modulus) != 0 || n.BitLen() != bits {
		s.Errorf("N is %x, but p·q is %x", result.Modulus, n)
	}
	if err := proof.Verify(result.Modulus, result.SquareRoots, result.NthRoots); err != nil {
		s.Error(err)
	}
	if err := proof.VerifySize(result.Modulus, result.SizeChallenge, result.SizeResponses); err != nil {
		s.Error(err)
	}
}

// gammasOf returns nil if a challenge is no unit.
func gammasOf(n *big.Int) []*big.Int {
	gammas, _ := proof.SquareChallengesVarTime(n, proof.SquareRounds)
	return gammas
}

// deal gives the parties shares of chosen factors, 3 and 7 modulo 8.
func (s *stage) deal(p, q *big.Int) {
	split := func(x *big.Int, self int) words.Nat {
		share, rest := new(big.Int).QuoRem(new(big.Int).Rsh(x, 3), big.NewInt(int64(len(s.parties))), new(big.Int))
		if self == 0 {
			share.Add(share, rest)
		}
		return words.FromBigVarTime(share.Lsh(share, 3), s.parties[0].shareWords)
	}
	for self, party := range s.parties {
		party.p0, party.q0 = big.NewInt(pMod8), big.NewInt(qMod8)
		party.winner = &candidate{p: split(p, self), q: split(q, self), n: new(big.Int).Mul(p, q)}
	}
}

func copiesOf(c *candidate, count int) (copies []*candidate) {
	for range count {
		copies = append(copies, new(*c))
	}
	return copies
}

// findPrime returns a prime between 0.75·2^bits and 2^bits that is 1 modulo the
// odd step, and mod8 modulo 8.
func findPrime(bits int, step *big.Int, mod8 big.Word) *big.Int {
	for {
		x := words.Random(bits).BigVarTime()
		x.SetBit(x, bits-1, 1).SetBit(x, bits-2, 1)
		x.Div(x, step).Mul(x, step).Add(x, big.NewInt(1))
		if x.Bits()[0]%8 == mod8 && x.ProbablyPrime(1) {
			return x
		}
	}
}

func anyPrime(bits int, mod8 big.Word) *big.Int { return findPrime(bits, big.NewInt(1), mod8) }

// keyPrime returns a prime of 256 bits that suits the exponent 65537.
func keyPrime(mod8 big.Word) *big.Int {
	for {
		if p := anyPrime(256, mod8); !congruent(p, big.NewInt(1), big.NewInt(publicExponent)) {
			return p
		}
	}
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	rand.Read(data)
	return data
}
