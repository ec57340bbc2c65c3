package ceremony

import (
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/mpc"
)

// status is all that a party tells the others. Each replaces the one before, so
// nothing is lost when a connection breaks and comes back.
type status struct {
	state state
	// attempt is the one proposed, running or signed; zero if there is none.
	attempt link.AttemptID
	stance  stance
	relayed []stance
	// pinned is the roster of an open ceremony, once that is settled.
	pinned []peer.ID
	// signatures are over attempt's draft, in roster order; empty where not given.
	signatures [][]byte
	disowned   []statement.Disowning
	left       departure

	guilty   []peer.ID
	disputes []complaint
	proof    []byte // evidence, for a peer that does not list its culprit

	// With stateDone:
	digest      [32]byte  // of the certificate
	certificate []byte    // for a peer that lacks the draft
	holders     []peer.ID // who else is known to have it

	// With stateFailed:
	reason string
}

const (
	maxReason = 1024
	maxPeerID = 64
)

func maxHeaders(bits, parties int) int { return 16*bits + parties*mpc.LanesFor(parties)<<10 }

// maxProof has room for an account or an opening of an honest size, or a certificate.
func maxProof(bits, parties int) int { return 8<<10 + 64*bits + parties*(6*bits+4<<10) }

// maxStatus leaves room for evidence and a certificate: 165 numbers in hexadecimal,
// and for each party the largest key, signature, seat and dispute. Headers are never
// sent with a certificate.
func maxStatus(bits, parties int) int {
	return 16<<10 + 40*bits + parties*16<<10 + maxProof(bits, parties)
}

func (s *status) marshal() []byte {
	b := cryptobyte.NewBuilder(make([]byte, 0, 1<<10))
	b.AddUint8(uint8(s.state))
	b.AddBytes(s.attempt[:])
	s.stance.append(b)
	addList(b, s.relayed, (*stance).append)
	addList(b, s.pinned, addPeerID)
	addList(b, s.signatures, func(signature *[]byte, b *cryptobyte.Builder) { addField(b, *signature) })
	addField(b, statement.MarshalCitations(s.disowned))
	b.AddBytes(s.left.attempt[:])
	s.left.cause.append(b)
	addField(b, s.left.headers)
	addList(b, s.guilty, addPeerID)
	addList(b, s.disputes, (*complaint).append)
	addField(b, s.proof)
	b.AddBytes(s.digest[:])
	addField(b, s.certificate)
	addList(b, s.holders, addPeerID)
	addField(b, []byte(s.reason))
	return b.BytesOrPanic()
}

// parseStatus checks a status's form. The result points into data.
func parseStatus(data []byte) (s status, ok bool) {
	in := cryptobyte.String(data)
	var disowned, reason []byte
	readSignature := func(signature *[]byte, in *cryptobyte.String) bool {
		return readField(in, signature, statement.MaxSignature)
	}
	ok = in.ReadUint8((*uint8)(&s.state)) && s.state <= stateFailed && in.CopyBytes(s.attempt[:]) &&
		s.stance.read(&in) && readList(&in, &s.relayed, (*stance).read) &&
		readList(&in, &s.pinned, readPeerID) && readList(&in, &s.signatures, readSignature) && readField(&in, &disowned, len(data)) &&
		in.CopyBytes(s.left.attempt[:]) && s.left.cause.read(&in) && readField(&in, &s.left.headers, len(data)) &&
		readList(&in, &s.guilty, readPeerID) && readList(&in, &s.disputes, (*complaint).read) && readField(&in, &s.proof, len(data)) &&
		in.CopyBytes(s.digest[:]) && readField(&in, &s.certificate, len(data)) && readList(&in, &s.holders, readPeerID) &&
		readField(&in, &reason, maxReason) && in.Empty()
	if s.reason = string(reason); ok {
		s.disowned, ok = statement.ParseCitations(disowned)
	}
	for i := 1; i < len(s.pinned); i++ {
		ok = ok && s.pinned[i-1] < s.pinned[i]
	}
	return s, ok
}

func addPeerID(id *peer.ID, b *cryptobyte.Builder) { addField(b, []byte(*id)) }

func readPeerID(id *peer.ID, in *cryptobyte.String) bool {
	var field []byte
	return readField(in, &field, maxPeerID) && id.UnmarshalBinary(field) == nil
}

// A field is its length in 3 bytes and its content. A list is a count in 2
// bytes, at most maxParties, and so many items.

func addField(b *cryptobyte.Builder, field []byte) {
	b.AddUint24LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes(field) })
}

func readField(in *cryptobyte.String, field *[]byte, limit int) bool {
	return in.ReadUint24LengthPrefixed((*cryptobyte.String)(field)) && len(*field) <= limit
}

func addList[T any](b *cryptobyte.Builder, list []T, add func(*T, *cryptobyte.Builder)) {
	b.AddUint16(uint16(len(list)))
	for i := range list {
		add(&list[i], b)
	}
}

func readList[T any](in *cryptobyte.String, list *[]T, read func(*T, *cryptobyte.String) bool) bool {
	var count uint16
	if !in.ReadUint16(&count) || count > maxParties {
		return false
	}
	for range count {
		var item T
		if !read(&item, in) {
			return false
		}
		*list = append(*list, item)
	}
	return true
}
