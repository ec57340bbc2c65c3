package proof_test

import (
	"bytes"
	"encoding/hex"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/internal/proof"
)

type sizeProof struct {
	n         *big.Int
	challenge []byte
	responses []*big.Int
}

// claimSum proves that the primes add up to sum, with the masks 2^(k+79) + j.
func claimSum(p, q, sum *big.Int) sizeProof {
	s := sizeProof{n: new(big.Int).Mul(p, q)}
	s.challenge, s.responses = certtest.ProveSize(s.n, sum)
	return s
}

func (s sizeProof) verify() error { return proof.VerifySize(s.n, s.challenge, s.responses) }

// answers reports whether the bare equations hold, whatever the other checks say.
func (s sizeProof) answers(t *testing.T) bool {
	gammas, err := proof.SquareChallengesVarTime(s.n, proof.SizeRounds)
	certtest.Check(t, err)
	for j, gamma := range gammas {
		exponent := new(big.Int).Add(s.n, big.NewInt(1))
		exponent.Mul(exponent, big.NewInt(int64(s.challenge[j]))).Sub(s.responses[j], exponent)
		gamma.Exp(gamma, exponent, s.n)
	}
	return bytes.Equal(proof.SizeChallenge(s.n, gammas), s.challenge)
}

func TestSizeKnownAnswer(t *testing.T) {
	p, q := big.NewInt(4294967291), big.NewInt(4294967279)
	s := claimSum(p, q, new(big.Int).Add(p, q))
	got := []string{hex.EncodeToString(s.challenge), s.responses[0].Text(16)}
	want := []string{"51e4a189e3083fdc618f2eee8788b8507c3002eedaaefadfdfa1f378", "800000000000000000a1fffff90a"}
	if !slices.Equal(got, want) {
		t.Errorf("c, y₀ = %v, want %v", got, want)
	}
	certtest.Check(t, s.verify())
}

// primeAbove returns a prime q ≡ 7 (mod 8) of 448 bits with step dividing q − 1,
// for a step ≡ 2 (mod 4).
func primeAbove(step *big.Int) *big.Int {
	q := new(big.Int).Lsh(big.NewInt(3), 446)
	q.Div(q, step).Mul(q, step).Add(q, big.NewInt(1))
	for q.Bits()[0]%8 != 7 || !q.ProbablyPrime(0) {
		q.Add(q, step)
	}
	return q
}

// Each forgery is of a lopsided N that version 1 accepts, and satisfies the
// equations: only the check that it is named for stands in its way.
func TestForgedSizeProofs(t *testing.T) {
	one, p := big.NewInt(1), certtest.Prime(64, 3)
	pOrder, q := new(big.Int).Sub(p, one), certtest.Prime(448, 7)

	negative := claimSum(p, q, new(big.Int).Add(p, q))
	phi := new(big.Int).Mul(pOrder, new(big.Int).Sub(q, one))
	for _, y := range negative.responses {
		y.Sub(y, phi)
	}
	// Here γ^(N+1) is γ^(p+1) modulo q as always, and modulo p too.
	divisible := primeAbove(pOrder)

	for name, test := range map[string]struct {
		q     *big.Int
		proof sizeProof
		want  string
	}{
		"the true sum":       {q, claimSum(p, q, new(big.Int).Add(p, q)), "is not between 0 and 2^348"},
		"negative responses": {q, negative, "response 0 is not between 0"},
		"p−1 divides q−1":    {divisible, claimSum(p, divisible, new(big.Int).Add(p, one)), "too small an order"},
	} {
		t.Run(name, func(t *testing.T) {
			certtest.Check(t, forge(t, p, test.q).verify())
			if !test.proof.answers(t) {
				t.Error("the forgery fails even without the check")
			}
			certtest.WantError(t, test.proof.verify(), test.want)
		})
	}
}

// With p − 1 dividing v·(q − 1), a forger can answer the challenges that v
// divides. Λ must cover every such v: here the largest prime and prime power.
func TestOrderCheckCoversEveryDifference(t *testing.T) {
	for _, v := range []int64{251, 243} {
		core := new(big.Int).Add(new(big.Int).Lsh(big.NewInt(1), 56), big.NewInt(2))
		p := new(big.Int)
		for ; p.Bits() == nil || p.Bits()[0]%8 != 3 || !p.ProbablyPrime(0); core.Add(core, big.NewInt(4)) {
			p.Mul(core, big.NewInt(v)).Add(p, big.NewInt(1))
		}
		// Both primes are short here, so that the true sum reaches the last check.
		step, q := new(big.Int).Div(p, big.NewInt(v)), big.NewInt(1)
		for q.Bits()[0]%8 != 7 || !q.ProbablyPrime(0) || new(big.Int).Mod(new(big.Int).Div(q, step), big.NewInt(3*251)).Int64() != 1 {
			q.Add(q, step)
		}
		certtest.WantError(t, claimSum(p, q, new(big.Int).Add(p, q)).verify(), "base 0 has too small an order")
	}
}

// With p − 1 dividing 257·(q − 1), one base in 257 has too small an order.
func TestOrderCheckCoversEveryBase(t *testing.T) {
	step, p := new(big.Int).Add(new(big.Int).Lsh(big.NewInt(1), 32), big.NewInt(2)), big.NewInt(1)
	for p.Bits()[0]%8 != 3 || !p.ProbablyPrime(0) {
		p.Mul(step.Add(step, big.NewInt(4)), big.NewInt(257)).Add(p, big.NewInt(1))
	}
	for q, tries := big.NewInt(1), 0; tries < 1000; q.Add(q, step) {
		if q.Bits()[0]%8 != 7 || !q.ProbablyPrime(0) {
			continue
		}
		tries++
		if err := claimSum(p, q, new(big.Int).Add(p, q)).verify(); err != nil && strings.Contains(err.Error(), "base 27 has too small") {
			return
		}
	}
	t.Error("the last base is never refused")
}

func TestRejectsAlteredSizeProofs(t *testing.T) {
	p, q := certtest.Prime(128, 3), certtest.Prime(128, 7)
	for want, alter := range map[string]func(*sizeProof){
		"27 challenges":                  func(s *sizeProof) { s.challenge = s.challenge[1:] },
		"0 responses":                    func(s *sizeProof) { s.responses = nil },
		"must have 64 to 4096 bits":      func(s *sizeProof) { s.n = nil },
		"not 5 modulo 8":                 func(s *sizeProof) { s.n.Lsh(s.n, 1) },
		"response 3 is not between":      func(s *sizeProof) { s.responses[3] = nil },
		"response 4 is not between":      func(s *sizeProof) { s.responses[4].Lsh(big.NewInt(1), 128+92) },
		"responses do not answer":        func(s *sizeProof) { s.responses[27].Add(s.responses[27], big.NewInt(1)) },
		"do not answer their challenge":  func(s *sizeProof) { s.challenge[27]++ },
		"size responses do not answer t": func(s *sizeProof) { *s = claimSum(p, q, p) },
	} {
		s := claimSum(p, q, new(big.Int).Add(p, q))
		certtest.Check(t, s.verify())
		alter(&s)
		certtest.WantError(t, s.verify(), want)
	}
}
