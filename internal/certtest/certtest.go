// Package certtest deals certificates and key shares from primes that anyone
// can compute. It is for tests only: its keys protect nothing.
package certtest

import (
	"bytes"
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/internal/proof"
	"github.com/biprime/biprime/internal/shamir"
)

// Options describe the ceremony to imitate.
type Options struct {
	Name       string           // "test" if empty
	Version    int              // of the format; 2 if zero
	Bits       int              // 1024 if zero
	Parties    int              // 3 if zero
	Purpose    string           // "modulus" if empty
	Threshold  int              // for a key
	Identities []crypto.PrivKey // fixed Ed25519 keys if nil
}

// Dealt is what a ceremony would leave, all in one place.
type Dealt struct {
	Certificate *cert.Certificate
	Identities  []crypto.PrivKey // in the certificate's order
	Secrets     []*big.Int       // each holder's share, for a key
	Dealers     []crypto.PrivKey // of a resharing
}

// New returns a valid, signed certificate. The modulus depends on Bits alone.
func New(opts Options) Dealt {
	identities := slices.Clone(opts.Identities)
	if identities == nil {
		for i := range cmp.Or(opts.Parties, 3) {
			identities = append(identities, Identity(i))
		}
	}
	parties := roster(identities)

	b := biprimeOf(cmp.Or(opts.Bits, 1024))
	c := &cert.Certificate{
		Modulus: b.n,
		Proof:   cert.Proof{SquareRoots: slices.Clone(b.proof.SquareRoots), NthRoots: slices.Clone(b.proof.NthRoots)},
		Ceremony: cert.Ceremony{
			Name: cmp.Or(opts.Name, "test"), Hash: [32]byte{1}, Bits: b.n.BitLen(), Protocol: "sieve",
			Purpose: cmp.Or(opts.Purpose, "modulus"), Threshold: opts.Threshold,
			Invited: len(identities), MinParties: len(identities),
		},
		Parties:    parties,
		Seed:       [32]byte{2},
		Transcript: [32]byte{3},
	}
	if opts.Version != 1 {
		c.Proof.SizeChallenge, c.Proof.SizeResponses = slices.Clone(b.proof.SizeChallenge), slices.Clone(b.proof.SizeResponses)
	}
	dealt := Dealt{Certificate: c, Identities: identities}
	if opts.Threshold > 0 {
		scheme := shamir.Scheme{Modulus: b.n, Parties: len(identities), Threshold: opts.Threshold}
		dealt.Secrets = scheme.Deal(new(big.Int).ModInverse(big.NewInt(shamir.Exponent), b.phi))
		if opts.Version != 1 {
			dealt.Try(c.TrialBase())
		}
	}
	dealt.Sign()
	return dealt
}

// Identity returns the i-th of the fixed keys that New uses.
func Identity(i int) crypto.PrivKey {
	seed := hashing.Sum("biprime/1/test-identity", hashing.Int(i))
	key, _, err := crypto.GenerateEd25519Key(bytes.NewReader(seed[:]))
	return must(key, err)
}

// roster sorts the identities, and returns them as parties.
func roster(identities []crypto.PrivKey) (parties []cert.Party) {
	slices.SortFunc(identities, func(a, b crypto.PrivKey) int { return cmp.Compare(partyOf(a, "").ID, partyOf(b, "").ID) })
	for i, key := range identities {
		parties = append(parties, partyOf(key, fmt.Sprint("node-", i+1)))
	}
	return parties
}

func partyOf(key crypto.PrivKey, name string) cert.Party {
	return cert.Party{Name: name, ID: must(peer.IDFromPrivateKey(key)), PublicKey: key.GetPublic()}
}

// Sign has every party sign the certificate as it now is.
func (d Dealt) Sign() {
	for _, key := range slices.Concat(d.Identities, d.Dealers) {
		if err := d.Certificate.Sign(key); err != nil {
			panic(err)
		}
	}
}

// Prime returns a fixed prime of the given size that is residue modulo 8, and
// not 1 modulo 65537. Its top two bits are set.
func Prime(bits int, residue int64) *big.Int {
	p := new(big.Int)
	for i := 0; p.BitLen() < bits; i++ {
		block := hashing.Sum("biprime/1/test-prime", hashing.Int(int(residue)), hashing.Int(i))
		p.SetBytes(append(p.Bytes(), block[:]...))
	}
	p.Rsh(p, uint(p.BitLen()-bits+3)).Lsh(p, 3).SetBit(p, bits-2, 1).Add(p, big.NewInt(residue))
	for !p.ProbablyPrime(0) || new(big.Int).Mod(p, big.NewInt(shamir.Exponent)).Int64() == 1 {
		p.Add(p, big.NewInt(8))
	}
	return p
}

type biprime struct {
	n, phi *big.Int
	proof  cert.Proof
}

var biprimes sync.Map // bits → func() biprime

func biprimeOf(bits int) biprime {
	once, _ := biprimes.LoadOrStore(bits, sync.OnceValue(func() biprime {
		return prove(Prime(bits/2, 3), Prime(bits/2, 7))
	}))
	return once.(func() biprime)()
}

func prove(p, q *big.Int) biprime {
	one := big.NewInt(1)
	pOrder, qOrder := new(big.Int).Sub(p, one), new(big.Int).Sub(q, one)
	b := biprime{n: new(big.Int).Mul(p, q), phi: new(big.Int).Mul(pOrder, qOrder)}
	pInverse := new(big.Int).ModInverse(p, q)
	power := func(base, exponent *big.Int) *big.Int {
		modP := new(big.Int).Exp(base, new(big.Int).Mod(exponent, pOrder), p)
		x := new(big.Int).Exp(base, new(big.Int).Mod(exponent, qOrder), q)
		return x.Sub(x, modP).Mul(x, pInverse).Mod(x, q).Mul(x, p).Add(x, modP)
	}
	exponent := new(big.Int).Add(b.phi, big.NewInt(4))
	exponent.Rsh(exponent, 3)
	for i := range proof.SquareRounds {
		x := power(must(proof.SquareChallengeVarTime(b.n, i)), exponent)
		b.proof.SquareRoots = append(b.proof.SquareRoots, slices.MinFunc([]*big.Int{x, new(big.Int).Sub(b.n, x)}, (*big.Int).Cmp))
	}
	exponent.ModInverse(b.n, b.phi)
	for i := range proof.NthRounds {
		b.proof.NthRoots = append(b.proof.NthRoots, power(proof.NthChallenge(b.n, i), exponent))
	}
	b.proof.SizeChallenge, b.proof.SizeResponses = ProveSize(b.n, new(big.Int).Add(p, q))
	return b
}

// ProveSize claims that the primes of n add up to sum, with the masks 2^(k+79) + j.
func ProveSize(n, sum *big.Int) (challenge []byte, responses []*big.Int) {
	var commitments []*big.Int
	for j, gamma := range must(proof.SquareChallengesVarTime(n, proof.SizeRounds)) {
		mask := big.NewInt(int64(j))
		mask.SetBit(mask, n.BitLen()/2+proof.SizeMaskBits-1, 1)
		responses, commitments = append(responses, mask), append(commitments, gamma.Exp(gamma, mask, n))
	}
	challenge = proof.SizeChallenge(n, commitments)
	for j, y := range responses {
		y.Add(y, new(big.Int).Mul(sum, big.NewInt(int64(challenge[j]))))
	}
	return challenge, responses
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
