package link

import (
	"slices"

	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/internal/statement"
)

// expose keeps two signed headers that contradict each other, and ends the session.
func (s *Session) expose(a, b *header) {
	s.mu.Lock()
	if s.proof == nil {
		s.proof = []header{*a, *b}
	}
	s.mu.Unlock()
	s.convict(s.members[a.Sender], errEquivocated)
}

// Equivocation returns two chunks that a member signed for one place, or nil.
func (s *Session) Equivocation() []statement.Chunk {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.proof
}

// Signed returns the chunks of the broadcasts that were last received from sender
// on lane, and their data. It returns nil unless those were broadcasts.
func (s *Session) Signed(lane, sender int, broadcasts [][]byte) (chunks []statement.Chunk, data [][]byte) {
	box := &s.members[sender].inboxes[lane]
	box.mu.Lock()
	defer box.mu.Unlock()
	if len(broadcasts) > len(box.taken) {
		return nil, nil
	}
	for i, parts := range box.taken[len(box.taken)-len(broadcasts):] {
		rest := broadcasts[i]
		for _, p := range parts {
			size := min(len(rest), chunkData)
			if statement.ChunkDigest(rest[:size]) != p.header.Digest {
				return nil, nil
			}
			chunks, data, rest = append(chunks, *p.header), append(data, rest[:size]), rest[size:]
		}
	}
	return chunks, data
}

// Headers returns at most limit bytes for other members to Examine: the signed
// headers of the broadcasts that were received last.
func (s *Session) Headers(limit int) []byte {
	var evidence []byte
	for _, h := range s.recentHeaders() {
		b := cryptobyte.NewBuilder(nil)
		appendHeader(b, &h)
		b.AddBytes(h.Digest[:])
		entry := b.BytesOrPanic()
		if len(evidence)+len(entry) > limit {
			break
		}
		evidence = append(evidence, entry...)
	}
	return evidence
}

// recentHeaders lists the headers that we hold, the latest that were read first. Those
// yet to be read come last: they are in no transcript, and must not crowd out the rest.
func (s *Session) recentHeaders() []header {
	var byDistance [2*window + 1][]header
	for _, m := range s.byID {
		for lane := range m.inboxes {
			box := &m.inboxes[lane]
			box.mu.Lock()
			for _, in := range box.messages {
				distance := int64(box.next) - int64(in.sequence)
				if distance <= 0 {
					distance = window + 1 - distance
				} else if distance > window {
					continue
				}
				for _, p := range in.parts {
					if p.header != nil {
						byDistance[distance] = append(byDistance[distance], *p.header)
					}
				}
			}
			box.mu.Unlock()
		}
	}
	return slices.Concat(byDistance[:]...)
}

// Examine compares another member's Headers with what we received.
// Only signatures count, so false evidence convicts nobody; it is
// read no further than its first flaw.
func (s *Session) Examine(evidence []byte) {
	for in := cryptobyte.String(evidence); !in.Empty(); {
		h := new(header)
		if !readHeader(&in, h) || !in.CopyBytes(h.Digest[:]) {
			return
		}
		if !s.fits(h) {
			continue
		}
		m := s.members[h.Sender]
		box := &m.inboxes[h.Lane]
		box.mu.Lock()
		rival := box.find(h.Sequence).rival(h)
		box.mu.Unlock()
		if rival != nil {
			if h.SignedBy(m.key) && rival.SignedBy(m.key) {
				s.expose(rival, h)
			}
			return
		}
	}
}
