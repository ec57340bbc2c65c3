package config

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
)

// decodeNodeKey reads the key that a libp2p node has stored, given the file both
// as it is and as text. Each reading must give a key that signs, so a wrong one
// cannot pass.
func decodeNodeKey(data, text []byte) (*Identity, error) {
	readings := readingsOf(data, text)
	defer func() {
		for _, raw := range readings {
			clear(raw)
		}
	}()
	for _, raw := range readings {
		key, err := crypto.UnmarshalPrivateKey(bytes.Clone(raw))
		if err != nil && len(raw) == ed25519.PrivateKeySize {
			key, err = crypto.UnmarshalEd25519PrivateKey(bytes.Clone(raw))
		}
		if err == nil && signs(key) {
			id, err := peer.IDFromPrivateKey(key)
			return &Identity{Key: key, ID: id}, err
		}
	}
	if slices.ContainsFunc(readings, func(raw []byte) bool { return len(raw) == ed25519.SeedSize }) {
		return nil, errors.New("not an identity: a bare key of 32 bytes does not tell its type; give it in libp2p's protobuf encoding")
	}
	return nil, fmt.Errorf("not an identity: it has no line %s, and is not a libp2p private key in protobuf, base64 or hexadecimal", identityFormat)
}

// readingsOf returns the bytes that a file may stand for.
func readingsOf(data, text []byte) [][]byte {
	var readings [][]byte
	for _, lineEnd := range []string{"", "\n", "\r\n"} {
		if raw, ok := bytes.CutSuffix(data, []byte(lineEnd)); ok {
			readings = append(readings, bytes.Clone(raw))
		}
	}
	joined := bytes.Join(wordsOf(text), nil)
	defer clear(joined)
	digits := bytes.TrimRight(bytes.Trim(joined, `"`), "=") // quoted, if copied out of JSON
	for _, decode := range []func(dst, src []byte) ([]byte, error){
		hex.AppendDecode, base64.RawStdEncoding.AppendDecode, base64.RawURLEncoding.AppendDecode,
	} {
		if raw, err := decode(nil, digits); err == nil {
			readings = append(readings, raw)
		} else {
			clear(raw)
		}
	}
	return readings
}
