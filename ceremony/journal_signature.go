package ceremony

import (
	"slices"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/internal/textfile"
)

// sign records a signature. Even a write that fails may have reached the disk, so
// the signature then stands unless the file is seen to lack it.
func (j *journal) sign(attempt link.AttemptID, seats []statement.Seat, draft *cert.Certificate) error {
	encoded, err := draft.Marshal()
	if err != nil {
		return err
	}
	j.Signed, j.draft = &signature{Attempt: digest(attempt), Draft: encoded}, draft
	for _, seat := range seats {
		j.Signed.Memories = append(j.Signed.Memories, seat.Journal)
	}
	if err = j.write(); err != nil {
		var stored journal
		if data, err := textfile.Read(j.path, 2*cert.MaxSize); err == nil && stored.parse(data) == nil && stored.Signed == nil {
			j.Signed = nil
		}
	}
	return err
}

// unsign replaces our signature, if there is one, by what has freed us from it.
func (j *journal) unsign(release statement.Disowning) error {
	if j.Signed == nil {
		return nil
	}
	j.Signed, j.citations = nil, append(j.citations, release)
	j.Citations = statement.MarshalCitations(j.citations)
	return j.write()
}

func (j *journal) hasSigned(attempt link.AttemptID) bool {
	return j.Signed != nil && j.Signed.Attempt == digest(attempt) ||
		slices.ContainsFunc(j.citations, func(d statement.Disowning) bool { return d.Attempt == attempt })
}

// isFree reports whether a seat can cite a disowning for each of our earlier signatures.
func (j *journal) isFree() bool {
	return len(j.Citations) <= statement.MaxCitations &&
		!slices.ContainsFunc(j.citations, func(d statement.Disowning) bool { return len(d.Signature) == 0 })
}

// hasRoomFor reports whether a seat could cite one more disowning of that size.
func (j *journal) hasRoomFor(d statement.Disowning) bool {
	return len(j.Citations)+len(statement.MarshalCitations([]statement.Disowning{d})) <= statement.MaxCitations
}

// seats returns those of the attempt that we have signed. A draft of version 1 does
// not name its attempt, whose tickets no process holds any more.
func (j *journal) seats() []statement.Seat {
	if attempt, ok := statement.ParseAttempt(j.draft.Attempt); ok {
		return attempt.Seats
	}
	seats := make([]statement.Seat, len(j.Signed.Memories))
	for i, memory := range j.Signed.Memories {
		seats[i].Journal = memory
	}
	return seats
}
