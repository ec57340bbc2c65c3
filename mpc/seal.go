package mpc

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"math/big"

	"github.com/biprime/biprime/internal/hashing"
)

// A seal is the seed of one party's masks for one batch of sums. Whoever adds up
// the masked values learns nothing, so it must announce its result before it can
// know what that result will say. Then all open their seals, and everyone reads
// the sums for itself.
//
// Without seals, roots that collude choose N modulo most of M, and can make an
// honest party's one power in the filter give away its share.
type seal [32]byte

func newSeal() (s seal) {
	rand.Read(s[:])
	return s
}

// unsealed is what every party announced and opened.
type unsealed struct {
	announcements [][]byte
	seals         []seal
	masks         []masks
	riders        [][]byte
}

// announceSealed broadcasts the masked sums that this party has added up, with a
// commitment to its seal, and then opens the seal. A rider is committed to and
// opened with it.
//
// The second round leaves nobody a choice, so it also confirms that all will
// read the same verdicts.
func (l *lane) announceSealed(k kind, sums []byte, own seal, rider []byte) (u unsealed, err error) {
	c := l.newCommitments(kindSeal, append(own[:], rider...))
	if u.announcements, err = l.commit(c, k, sums); err != nil {
		return u, err
	}
	opened, err := l.open(c)
	for sender, value := range opened {
		u.seals, u.riders = append(u.seals, seal(value)), append(u.riders, value[len(own):])
		u.masks = append(u.masks, l.masksOf(k, sender, seal(value)))
	}
	return u, err
}

// masks expands a seal, by AES-256 in counter mode. Each mask takes the next
// part of the stream, which binds it to its position.
type masks struct {
	block  cipher.Block
	stream cipher.Stream
}

// masksOf returns sender's masks for the values that this batch announces as k.
func (l *lane) masksOf(k kind, sender int, s seal) masks {
	key := hashing.Sum("biprime/2/masks", l.session[:], hashing.Int(l.index), hashing.Int(l.batch),
		[]byte{byte(k)}, hashing.Int(sender), s[:])
	block, err := aes.NewCipher(key[:])
	if err != nil {
		panic(err) // only a wrong length fails
	}
	return masks{block: block}.rewound()
}

// rewound returns the same masks from the start.
func (m masks) rewound() masks {
	return masks{m.block, cipher.NewCTR(m.block, make([]byte, aes.BlockSize))}
}

func (m masks) fill(random []byte) {
	clear(random)
	m.stream.XORKeyStream(random, random)
}

// residues overwrites t with uniform residues.
func (m masks) residues(t table) table {
	for _, c := range t {
		c.beta.Sample(c.values, m.fill)
	}
	return t
}

// element returns a number within 2^−128 of uniform once it is reduced modulo n.
func (m masks) element(n *big.Int) *big.Int {
	random := make([]byte, (n.BitLen()+7)/8+16)
	m.fill(random)
	return new(big.Int).SetBytes(random)
}
