package config

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/internal/textfile"
)

const (
	identityFamily = "biprime-identity/"
	identityFormat = identityFamily + "1"
)

var errDamagedIdentity = errors.New("the identity is damaged: restore it from a backup, or move it away to get a new peer ID")

// encodeIdentity writes the format, the peer ID and the key, a line each.
func encodeIdentity(key crypto.PrivKey) ([]byte, error) {
	id, err := peer.IDFromPrivateKey(key)
	if err != nil {
		return nil, err
	}
	raw, err := crypto.MarshalPrivateKey(key)
	if err != nil {
		return nil, err
	}
	defer clear(raw)
	// The capacity keeps append from leaving copies of the key behind.
	text := fmt.Appendf(make([]byte, 0, maxIdentitySize),
		"# This node's secret key. Share only the peer ID, on the line after the format.\n%s\n%s\n", identityFormat, id)
	return append(base64.StdEncoding.AppendEncode(text, raw), '\n'), nil
}

// ParseIdentity reads the content of an identity file, or a libp2p node's private
// key: libp2p's protobuf encoding or a bare Ed25519 key of 64 bytes, either as
// it is or in base64 or hexadecimal.
func ParseIdentity(data []byte) (*Identity, error) {
	identity, _, err := parseIdentity(data)
	return identity, err
}

func parseIdentity(data []byte) (identity *Identity, own bool, err error) {
	text := textfile.Normalize(data)
	defer clear(text)
	if own = bytes.Contains(text, []byte(identityFamily)); own {
		identity, err = decodeIdentity(text)
	} else {
		identity, err = decodeNodeKey(data, text)
	}
	return identity, own, err
}

// wordsOf splits text at white space, and leaves out comments.
func wordsOf(text []byte) (words [][]byte) {
	for line := range bytes.Lines(text) {
		content, _, _ := bytes.Cut(line, []byte("#"))
		words = append(words, bytes.Fields(content)...)
	}
	return words
}

// decodeIdentity never quotes the file in an error: any word may be the key.
func decodeIdentity(text []byte) (*Identity, error) {
	words := wordsOf(text)
	switch {
	case len(words) == 0 || !bytes.HasPrefix(words[0], []byte(identityFamily)):
		return nil, fmt.Errorf("not an identity: the line %s is missing", identityFormat)
	case string(words[0]) != identityFormat:
		return nil, fmt.Errorf("the identity has another format than %s: upgrade biprime", identityFormat)
	case len(words) < 3:
		return nil, errDamagedIdentity
	}
	encoded := bytes.Join(words[2:], nil) // an editor may have wrapped the line
	defer clear(encoded)
	key, err := decodeKey(encoded)
	if err != nil {
		return nil, errDamagedIdentity
	}
	id, err := peer.Decode(string(words[1]))
	if err != nil || !id.MatchesPrivateKey(key) || !signs(key) {
		return nil, errDamagedIdentity
	}
	return &Identity{Key: key, ID: id}, nil
}

func decodeKey(encoded []byte) (crypto.PrivKey, error) {
	raw, err := base64.StdEncoding.AppendDecode(nil, encoded)
	defer clear(raw)
	if err != nil {
		return nil, err
	}
	return crypto.UnmarshalPrivateKey(raw)
}

// signs catches damage to the secret half of an Ed25519 key. The peer ID does
// not: it comes from the public half, which is stored beside it.
func signs(key crypto.PrivKey) bool {
	message := []byte("biprime/1/identity-check")
	signature, err := key.Sign(message)
	if err != nil {
		return false
	}
	valid, err := key.GetPublic().Verify(message, signature)
	return err == nil && valid
}
