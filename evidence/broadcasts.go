package evidence

import (
	"errors"

	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/mpc"
)

// maxChunks is more than the 17 broadcasts of the longest account are cut into.
const maxChunks = 128

func (e *Evidence) verifyBroadcasts() (Verdict, error) {
	attempt, ok := statement.ParseAttempt(e.Attempt)
	place := attempt.Place(e.Culprit)
	switch {
	case !ok || place < 0:
		return Verdict{}, errors.New("the attempt is malformed, or the culprit has no seat in it")
	case e.PublicKey == nil || !e.Culprit.MatchesPublicKey(e.PublicKey):
		return Verdict{}, errors.New("the public key is not the culprit's")
	case len(e.Chunks) == 0 || len(e.Chunks) > maxChunks || len(e.Certificates) > 0 || len(e.Disowning) > 0:
		return Verdict{}, errParts
	}
	id, signed := statement.ID(e.Attempt), make([]statement.Chunk, len(e.Chunks))
	for i, c := range e.Chunks {
		signed[i] = statement.Chunk{
			Attempt: id, Sender: place, Lane: int(c.Lane), Sequence: c.Sequence, Index: int(c.Index), Count: int(c.Count), Signature: c.Signature,
		}
		if copy(signed[i].Digest[:], c.Digest); len(c.Digest) != len(signed[i].Digest) || !signed[i].SignedBy(e.PublicKey) {
			return Verdict{}, errSignature
		}
	}
	charge, err := equivocation(signed)
	if e.Kind == Contradiction {
		charge, err = e.contradiction(signed)
	}
	if err != nil {
		return Verdict{}, err
	}
	return Verdict{Ceremony: attempt.Ceremony, Charge: charge}, nil
}

func equivocation(c []statement.Chunk) (string, error) {
	if len(c) != 2 || c[0].Lane != c[1].Lane || c[0].Sequence != c[1].Sequence || !c[0].Contradicts(&c[1]) {
		return "", errors.New("the chunks are not two that conflict")
	}
	return "signed two different broadcasts for one round", nil
}

// contradiction joins the chunks. mpc.Convict is sound only for broadcasts that
// are whole, and follow each other on one lane.
func (e *Evidence) contradiction(signed []statement.Chunk) (string, error) {
	var broadcasts [][]byte
	var message []byte
	index := 0
	for i, c := range signed {
		switch {
		case c.Digest != statement.ChunkDigest(e.Chunks[i].Data):
			return "", errors.New("a chunk's data are not those that were signed")
		case c.Lane != signed[0].Lane || c.Index != index || int64(c.Sequence) != int64(signed[0].Sequence)+int64(len(broadcasts)):
			return "", errGap
		}
		message, index = append(message, e.Chunks[i].Data...), index+1
		if index == c.Count {
			broadcasts, message, index = append(broadcasts, message), nil, 0
		}
	}
	if index > 0 {
		return "", errGap
	}
	charge := mpc.Convict(signed[0].Sender, broadcasts)
	if charge == "" {
		return "", errors.New("the broadcasts show no contradiction")
	}
	return charge, nil
}

var errGap = errors.New("the chunks are not whole broadcasts that follow each other on one lane")
