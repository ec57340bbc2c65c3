package ceremony

import (
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/internal/statement"
)

// maxKey has room for an 8192-bit RSA key.
const maxKey = 1100

// seal lets words be passed on. It has the signer's key, since not every peer ID does.
type seal struct{ key, signature []byte }

func (p *party) seal(message []byte) seal {
	key, _ := crypto.MarshalPublicKey(p.key.GetPublic()) // the host has done so before
	return seal{key, p.signature(message)}
}

// signature is empty if the key fails, which peers then take for a malformed status.
func (p *party) signature(message []byte) []byte {
	signature, err := p.key.Sign(message)
	if err != nil {
		log.Errorw("cannot sign", "error", err)
	}
	return signature
}

func (s seal) verifies(signer peer.ID, message []byte) bool {
	key, err := crypto.UnmarshalPublicKey(s.key)
	return err == nil && signer.MatchesPublicKey(key) && statement.Verifies(key, message, s.signature)
}

func (s seal) append(b *cryptobyte.Builder) {
	addField(b, s.key)
	addField(b, s.signature)
}

func (s *seal) read(in *cryptobyte.String) bool {
	return readField(in, &s.key, maxKey) && readField(in, &s.signature, statement.MaxSignature)
}
