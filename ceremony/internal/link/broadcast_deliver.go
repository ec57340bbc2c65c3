package link

import (
	"bytes"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

// fits reports whether h could be another member's, in this attempt.
func (s *Session) fits(h *header) bool {
	return h.attempt == s.attempt && h.sender < len(s.members) && h.sender != s.self &&
		h.lane < len(s.outboxes) && h.count <= chunksIn(s.transport.opts.MaxBroadcast)
}

// inWindow reports whether h, which fits, is neither long past nor far ahead.
func (s *Session) inWindow(h *header) bool {
	box := &s.members[h.sender].inboxes[h.lane]
	box.mu.Lock()
	defer box.mu.Unlock()
	return box.holds(h.sequence)
}

// deliver stores a chunk that fits, and reports whether it was new. It checks
// the signature, which costs the most, only if the chunk is no duplicate.
func (s *Session) deliver(c *chunk, via route) (fresh bool, err error) {
	m := s.members[c.sender]
	box := &m.inboxes[c.lane]
	c.hash()
	box.mu.Lock()
	defer box.mu.Unlock()
	if !box.holds(c.sequence) {
		return false, nil
	}
	in := box.find(c.sequence)
	rival := in.rival(&c.header)
	if in != nil && rival == nil && in.parts[c.index].header != nil {
		s.noteRoute(&in.parts[c.index], via)
		return false, nil
	}
	if !c.signedBy(m.key) {
		return false, errBadSignature
	}
	h := c.header
	h.signature = bytes.Clone(h.signature) // lets go of the data once that is read
	if rival != nil {
		s.expose(rival, &h)
		return false, nil
	}
	if c.index*chunkData+len(c.data) > s.transport.opts.MaxBroadcast {
		s.convict(m, errOversized)
		return false, nil
	}
	if in == nil {
		in = &box.messages[c.sequence%(2*window)]
		*in = incoming{sequence: c.sequence, parts: make([]part, c.count), missing: c.count}
	}
	in.parts[c.index] = part{header: &h, data: c.data}
	s.noteRoute(&in.parts[c.index], via)
	if in.missing--; in.missing == 0 {
		wire.Nudge(box.arrived)
	}
	return true, nil
}

// rival returns a header of in, which may be nil, that h contradicts.
func (in *incoming) rival(h *header) *header {
	if in == nil {
		return nil
	}
	for _, p := range in.parts {
		if p.header != nil && p.header.contradicts(h) {
			return p.header
		}
	}
	return nil
}
