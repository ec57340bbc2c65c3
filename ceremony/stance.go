package ceremony

import (
	"bytes"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/internal/statement"
)

// stance is the part of a party's status that others act on together. It is signed,
// and passed on when things are stuck. The latest counts, however it came, so one
// who tells parties different things cannot keep them apart.
type stance struct {
	// Seat is what it brings to the next attempt. The ticket is drawn anew on
	// leaving one, so no attempt is run twice.
	statement.Seat
	// sees has the places, among the expected parties, of those that the party
	// would go on with, itself included. It is empty until its patience has run out.
	sees []byte
	// wait is its earliest, once the attempt is slow; see stall.go.
	wait   wait
	serial uint64
	seal   seal
}

// content is all but the serial and the seal.
func (s *stance) content() []byte {
	b := cryptobyte.NewBuilder(nil)
	s.Append(b)
	addField(b, s.sees)
	b.AddUint64(s.wait.step)
	b.AddUint8(s.wait.place)
	return b.BytesOrPanic()
}

func (s *stance) message(ceremony [32]byte) []byte {
	b := cryptobyte.NewBuilder(s.content())
	b.AddUint64(s.serial)
	return statement.Message("biprime/2/stance", ceremony[:], b.BytesOrPanic())
}

func (s *stance) append(b *cryptobyte.Builder) {
	b.AddBytes(s.content())
	b.AddUint64(s.serial)
	s.seal.append(b)
}

func (s *stance) read(in *cryptobyte.String) bool {
	return s.Read(in) && readField(in, &s.sees, maxParties) && in.ReadUint64(&s.wait.step) && in.ReadUint8(&s.wait.place) &&
		in.ReadUint64(&s.serial) && s.seal.read(in)
}

func (s *stance) supersedes(old *stance) bool {
	return old == nil || s.serial > old.serial || s.serial == old.serial && bytes.Compare(s.seal.signature, old.seal.signature) > 0
}

// stanceOf returns a party's latest, or nil. Every party that is present has one.
func (v *view) stanceOf(id peer.ID) *stance {
	if id == v.self {
		return &v.own.stance
	}
	return v.stances[id]
}

// sealStance signs our stance if it has changed. Serials follow the clock, so that
// they go on rising after a restart.
func (p *party) sealStance() {
	s := &p.own.stance
	if content := s.content(); !bytes.Equal(content, p.sealed) {
		p.sealed, s.serial = content, max(s.serial+1, uint64(time.Now().UnixNano()))
		s.seal = p.seal(s.message(p.hello.ceremony))
	}
}

// takeStances reports whether those in a peer's status are sound.
func (p *party) takeStances(from peer.ID, theirs *status) bool {
	if theirs.stance.Party != from {
		return false
	}
	for _, s := range append(theirs.relayed, theirs.stance) {
		known := s.Party == from || p.others[s.Party] != nil || slices.Contains(p.expected(), s.Party)
		if !known || !s.supersedes(p.stanceOf(s.Party)) {
			continue
		}
		if !s.seal.verifies(s.Party, s.message(p.hello.ceremony)) {
			return false
		}
		if s.Party == p.self { // an earlier process had a faster clock
			p.own.stance.serial, p.sealed = s.serial, nil
			continue
		}
		b := cryptobyte.NewBuilder(nil)
		s.append(b) // a copy, which does not keep the whole status alive
		in, kept := cryptobyte.String(b.BytesOrPanic()), new(stance)
		kept.read(&in)
		p.stances[s.Party] = kept
		p.gathering.noteChange(s.Party, 1)
	}
	theirs.relayed = nil
	return true
}

// relayStances passes on the stances of ids, as they are every few seconds.
func (p *party) relayStances(ids []peer.ID, now time.Time) {
	if now.Sub(p.relayed) < p.silence()/6 {
		return
	}
	if p.relayed = now; p.overloaded() {
		return
	}
	p.own.relayed = nil
	for _, id := range ids {
		if s := p.stances[id]; s != nil && len(p.own.relayed) < p.size {
			p.own.relayed = append(p.own.relayed, *s)
		}
	}
}
