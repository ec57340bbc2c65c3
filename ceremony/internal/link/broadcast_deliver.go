package link

import (
	"bytes"

	"github.com/biprime/biprime/ceremony/internal/wire"
)

// fits reports whether h could be another member's, in this attempt.
func (s *Session) fits(h *header) bool {
	return h.Attempt == s.attempt && h.Sender < len(s.members) && h.Sender != s.self &&
		h.Lane < len(s.outboxes) && h.Count <= chunksIn(s.transport.opts.MaxBroadcast)
}

// inWindow reports whether h, which fits, is neither long past nor far ahead.
func (s *Session) inWindow(h *header) bool {
	box := &s.members[h.Sender].inboxes[h.Lane]
	box.mu.Lock()
	defer box.mu.Unlock()
	return box.holds(h.Sequence)
}

// deliver stores a chunk that fits, and reports whether it was new. It checks
// the signature, which costs the most, only if the chunk is no duplicate.
func (s *Session) deliver(c *chunk, via route) (fresh bool, err error) {
	m := s.members[c.Sender]
	box := &m.inboxes[c.Lane]
	c.hash()
	box.mu.Lock()
	defer box.mu.Unlock()
	if !box.holds(c.Sequence) {
		return false, nil
	}
	in := box.find(c.Sequence)
	rival := in.rival(&c.header)
	if in != nil && rival == nil && in.parts[c.Index].header != nil {
		s.noteRoute(&in.parts[c.Index], via)
		return false, nil
	}
	if !c.SignedBy(m.key) {
		return false, errBadSignature
	}
	h := c.header
	h.Signature = bytes.Clone(h.Signature) // lets go of the data once that is read
	if rival != nil {
		s.expose(rival, &h)
		return false, nil
	}
	if c.Index*chunkData+len(c.data) > s.transport.opts.MaxBroadcast {
		s.convict(m, errOversized)
		return false, nil
	}
	if in == nil {
		in = &box.messages[c.Sequence%(2*window)]
		*in = incoming{sequence: c.Sequence, parts: make([]part, c.Count), missing: c.Count}
	}
	in.parts[c.Index] = part{header: &h, data: c.data}
	s.noteRoute(&in.parts[c.Index], via)
	s.activity.Add(int64(len(c.data)))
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
		if p.header != nil && p.header.Contradicts(h) {
			return p.header
		}
	}
	return nil
}
