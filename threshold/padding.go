package threshold

import (
	"bytes"
	"crypto"
	_ "crypto/sha1" // for MGF1, where collisions do not matter
	"crypto/sha256"
	_ "crypto/sha512" // for crypto.SHA384 and crypto.SHA512
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/biprime/biprime/internal/hashing"
)

// The encodings of RFC 8017. crypto/rsa has them too, but only behind a whole
// private key. Every modulus here is a whole number of bytes long.

// hashAlgorithm is a hash that can be signed with.
type hashAlgorithm struct {
	name string // in a partial
	oid  byte   // the last arc, under 2.16.840.1.101.3.4.2
}

var hashAlgorithms = map[crypto.Hash]hashAlgorithm{
	crypto.SHA256: {"sha256", 1},
	crypto.SHA384: {"sha384", 2},
	crypto.SHA512: {"sha512", 3},
}

// encodePKCS1v15 is EMSA-PKCS1-v1_5 (section 9.2).
func encodePKCS1v15(hash crypto.Hash, digest []byte, size int) ([]byte, error) {
	length := byte(len(digest))
	digestInfo := slices.Concat(
		[]byte{0x30, 17 + length, 0x30, 13}, // two SEQUENCEs
		[]byte{0x06, 9, 0x60, 0x86, 0x48, 1, 101, 3, 4, 2, hashAlgorithms[hash].oid},
		[]byte{0x05, 0, 0x04, length}, // NULL, OCTET STRING
		digest)
	if size < len(digestInfo)+11 {
		return nil, tooSmall(size, "PKCS #1 v1.5", hash)
	}
	return slices.Concat([]byte{0, 1}, bytes.Repeat([]byte{0xff}, size-len(digestInfo)-3), []byte{0}, digestInfo), nil
}

// encodePSS is EMSA-PSS (section 9.1.1), with MGF1 over the same hash.
func encodePSS(hash crypto.Hash, digest, salt []byte, size int) ([]byte, error) {
	zeros := size - len(digest) - len(salt) - 2
	if zeros < 0 {
		return nil, tooSmall(size, "PSS", hash)
	}
	state := hash.New()
	state.Write(slices.Concat(make([]byte, 8), digest, salt))
	h := state.Sum(nil)
	db := slices.Concat(make([]byte, zeros), []byte{1}, salt)
	maskMGF1(db, hash, h)
	db[0] &= 0x7f
	return slices.Concat(db, h, []byte{0xbc}), nil
}

// pssSalt is as long as the digest. It is derived, so that holders agree on it
// without talking, and no requester has a say in the number that they raise.
func pssSalt(modulus, digest []byte) []byte {
	var salt []byte
	for i := 0; len(salt) < len(digest); i++ {
		block := hashing.Sum("biprime/1/pss-salt", modulus, digest, hashing.Int(i))
		salt = append(salt, block[:]...)
	}
	return salt[:len(digest)]
}

const oaepOverhead = 2*sha256.Size + 2

// decodeOAEP is EME-OAEP decoding (section 7.1.2) with SHA-256, no label, and
// MGF1 over mask. It overwrites em, which must be at least oaepOverhead long. All
// faults take the same time and give the same error, or Manger's attack could
// tell them apart. For that reason it never tries another mask to give a hint.
func decodeOAEP(em []byte, mask crypto.Hash) ([]byte, error) {
	seed, db := em[1:1+sha256.Size], em[1+sha256.Size:]
	maskMGF1(seed, mask, db)
	maskMGF1(db, mask, seed)
	labelHash, padded := sha256.Sum256(nil), db[sha256.Size:]
	valid := subtle.ConstantTimeByteEq(em[0], 0) & subtle.ConstantTimeCompare(db[:sha256.Size], labelHash[:])

	// The first byte of padded that is not 0 must be 1. The message follows it.
	start, inPadding := 0, 1
	for _, b := range padded {
		start += inPadding
		endsHere := inPadding &^ subtle.ConstantTimeByteEq(b, 0)
		valid &^= endsHere &^ subtle.ConstantTimeByteEq(b, 1)
		inPadding &^= endsHere
	}
	if valid&^inPadding != 1 {
		return nil, ErrDecryption
	}
	return bytes.Clone(padded[start:]), nil
}

// maskMGF1 XORs data with MGF1(seed) (appendix B.2.1).
func maskMGF1(data []byte, hash crypto.Hash, seed []byte) {
	state := hash.New()
	for counter := uint32(0); len(data) > 0; counter++ {
		state.Reset()
		state.Write(seed)
		state.Write(binary.BigEndian.AppendUint32(nil, counter))
		data = data[subtle.XORBytes(data, data, state.Sum(nil)):]
	}
}

func tooSmall(size int, padding string, hash crypto.Hash) error {
	return fmt.Errorf("a key of %d bits is too small for %s with %s", 8*size, padding, hash)
}
