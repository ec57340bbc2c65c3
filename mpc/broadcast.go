package mpc

import (
	"bytes"
	"crypto/rand"
	"fmt"

	"github.com/biprime/biprime/internal/hashing"
)

// round broadcasts payload and returns every party's, its own included. Since
// each message carries its sender's transcript, a round also confirms that
// everyone saw the same in all earlier ones (Goldwasser and Lindell, 2005).
func (l *lane) round(k kind, payload []byte) ([][]byte, error) {
	own, err := l.beginRound(k, payload)
	if err != nil {
		return nil, err
	}
	return l.endRound(k, own)
}

// beginRound broadcasts payload, and returns the message for endRound.
func (l *lane) beginRound(k kind, payload []byte) ([]byte, error) {
	own := l.frame(k, payload)
	if err := l.network.Broadcast(l.ctx, l.index, own); err != nil {
		return nil, err
	}
	l.count(Cost{Broadcasts: 1, Bytes: int64(len(own) * len(l.links))})
	return own, nil
}

func (l *lane) endRound(k kind, own []byte) ([][]byte, error) {
	l.position.exchange++
	messages := make([][]byte, l.Parties)
	messages[l.Self] = own

	payloads := make([][]byte, l.Parties)
	payloads[l.Self] = messages[l.Self][headerSize:]
	for _, link := range l.links {
		done := l.waitFor(link.peer, 0)
		message, err := l.network.Receive(l.ctx, l.index, link.peer)
		done()
		if err != nil {
			return nil, err
		}
		if len(message) < headerSize {
			return nil, malformed(link.peer, k, errLength)
		}
		if err := l.checkHeader(message, link.peer, k, len(message)-headerSize); err != nil {
			return nil, err
		}
		messages[link.peer], payloads[link.peer] = message, message[headerSize:]
	}
	l.record(messages...)
	l.heard = messages
	return payloads, nil
}

// compareTranscripts is a round that does nothing but confirm the earlier ones.
func (l *lane) compareTranscripts() error {
	payloads, err := l.round(kindTranscript, nil)
	if err != nil {
		return err
	}
	return checkLengths(kindTranscript, payloads, 0)
}

// commitThenOpen returns every party's value, each as long as this party's.
// Nobody sees a value before being bound to its own. Otherwise the last to
// speak could choose the sum.
func (l *lane) commitThenOpen(k kind, value []byte) ([][]byte, error) {
	c := l.newCommitments(k, value)
	if _, err := l.commit(c, kindCommitment, nil); err != nil {
		return nil, err
	}
	return l.open(c)
}

const saltSize = 32

// commitments is the state between commit and open.
type commitments struct {
	kind    kind
	round   [hashing.Size]byte // the transcript before the commitments
	opening []byte             // this party's salt and value
	digests [][]byte
	rounds  [][][]byte // the messages since then, which convict a bad opening
}

func (c *commitments) broken() string {
	return fmt.Sprintf("opened another %v than it committed to", c.kind)
}

// digest binds an opening to the round and its sender, so that a commitment
// copied from elsewhere cannot be opened.
func (c *commitments) digest(sender int, opening []byte) []byte {
	digest := hashing.Sum("biprime/1/commitment", c.round[:], []byte{byte(c.kind)}, hashing.Int(sender), opening)
	return digest[:]
}

func (l *lane) newCommitments(k kind, value []byte) *commitments {
	salt := make([]byte, saltSize, saltSize+len(value))
	rand.Read(salt)
	return &commitments{kind: k, round: l.transcript, opening: append(salt, value...)}
}

// commit is the round of c's digests. Unless k is kindCommitment, a payload of
// that kind follows each digest, and commit returns every party's.
func (l *lane) commit(c *commitments, k kind, payload []byte) ([][]byte, error) {
	payloads, err := l.round(k, append(c.digest(l.Self, c.opening), payload...))
	if err != nil {
		return nil, err
	}
	for sender, payload := range payloads {
		if len(payload) < hashing.Size || k == kindCommitment && len(payload) > hashing.Size {
			return nil, malformed(sender, k, errLength)
		}
		c.digests, payloads[sender] = append(c.digests, payload[:hashing.Size]), payload[hashing.Size:]
	}
	c.rounds = append(c.rounds, l.heard)
	return payloads, nil
}

func (l *lane) open(c *commitments) ([][]byte, error) {
	openings, err := l.round(c.kind, c.opening)
	if err != nil {
		return nil, err
	}
	for sender, opening := range openings {
		if !bytes.Equal(c.digest(sender, opening), c.digests[sender]) {
			return nil, l.convict(sender, c.broken(), append(c.rounds, l.heard))
		}
	}
	if err := checkLengths(c.kind, openings, len(c.opening)); err != nil {
		return nil, err
	}
	for sender := range openings {
		openings[sender] = openings[sender][saltSize:]
	}
	return openings, nil
}

func checkLengths(k kind, payloads [][]byte, size int) error {
	for sender, payload := range payloads {
		if len(payload) != size {
			return malformed(sender, k, errLength)
		}
	}
	return nil
}
