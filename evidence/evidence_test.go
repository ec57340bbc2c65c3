package evidence_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/internal/certtest"
	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/internal/statement"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// charges are those of the samples, which simulated ceremonies wrote.
var charges = map[string]string{
	"equivocation": "signed two different broadcasts for one round",
	"opening":      "opened another coin than it committed to",
	"account":      "gave an account",
	"disowned":     "signed a certificate, and also signed that it never would",
	"signed-twice": "signed two certificates for one ceremony",
}

func samplePath(name string) string { return filepath.Join("testdata", "v1", name+".json") }

func TestSamplesOpen(t *testing.T) {
	for name, charge := range charges {
		e := must(evidence.Load(samplePath(name)))
		if verdict, err := e.Verify(); err != nil || !strings.HasPrefix(verdict.Charge, charge) {
			t.Errorf("%s: %q, %v", name, verdict.Charge, err)
		}
		if !bytes.Equal(must(e.Marshal()), must(os.ReadFile(samplePath(name)))) {
			t.Errorf("%s is written differently", name)
		}
	}
}

func TestSamplesConvictNobodyElse(t *testing.T) {
	for name := range charges {
		e := must(evidence.Load(samplePath(name)))
		encoded := e.Attempt
		if encoded == nil {
			encoded = e.Certificates[0].Attempt
		}
		attempt, _ := statement.ParseAttempt(encoded)
		for _, seat := range attempt.Seats {
			framed := *e
			if framed.Culprit = seat.Party; e.PublicKey != nil && seat.Party != e.Culprit {
				if _, err := framed.Verify(); err == nil {
					t.Errorf("%s convicts %s under another's key", name, seat.Party)
				}
				framed.PublicKey = must(seat.Party.ExtractPublicKey())
			}
			if _, err := framed.Verify(); (err == nil) != (seat.Party == e.Culprit) {
				t.Errorf("%s against %s: %v", name, seat.Party, err)
			}
		}
	}
}

func TestAlteredSamplesProveNothing(t *testing.T) {
	for what, c := range map[string]struct {
		sample string
		alter  func(*evidence.Evidence)
	}{
		"one chunk twice":     {"equivocation", func(e *evidence.Evidence) { e.Chunks[1] = e.Chunks[0] }},
		"another ceremony":    {"equivocation", func(e *evidence.Evidence) { e.Attempt[1]++ }},
		"another digest":      {"equivocation", func(e *evidence.Evidence) { e.Chunks[0].Digest[0]++ }},
		"no chunks":           {"opening", func(e *evidence.Evidence) { e.Chunks = nil }},
		"two rounds":          {"opening", func(e *evidence.Evidence) { e.Kind = evidence.Equivocation }},
		"other data":          {"opening", func(e *evidence.Evidence) { e.Chunks[0].Data[40]++ }},
		"half of it":          {"opening", func(e *evidence.Evidence) { e.Chunks = e.Chunks[1:] }},
		"an unknown kind":     {"account", func(e *evidence.Evidence) { e.Kind = "rudeness" }},
		"another ticket":      {"disowned", func(e *evidence.Evidence) { e.Disowning[40]++ }},
		"a draft":             {"disowned", func(e *evidence.Evidence) { e.Certificates[0].Parties[0].Signature = nil }},
		"no disowning":        {"disowned", func(e *evidence.Evidence) { e.Disowning = nil }},
		"one of them twice":   {"signed-twice", func(e *evidence.Evidence) { e.Certificates[1] = e.Certificates[0] }},
		"only one of the two": {"signed-twice", func(e *evidence.Evidence) { e.Certificates = e.Certificates[1:] }},
	} {
		e := must(evidence.Load(samplePath(c.sample)))
		c.alter(e)
		if _, err := e.Verify(); err == nil {
			t.Errorf("%s with %s still convicts", c.sample, what)
		}
	}
}

func idOf(i int) peer.ID { return must(peer.IDFromPrivateKey(certtest.Identity(i))) }

// An honest party's commitment does not fit the opening of another round or lane.
func TestBroadcastsMustFollowEachOther(t *testing.T) {
	attempt := statement.Attempt{Seats: []statement.Seat{{Party: min(idOf(0), idOf(1))}, {Party: max(idOf(0), idOf(1))}}}
	key := certtest.Identity(0)
	signed := func(c evidence.Chunk, kind byte) evidence.Chunk {
		c.Data = slices.Concat(make([]byte, hashing.Size), []byte{kind, 0, 0, 0, hashing.Size}, make([]byte, hashing.Size))
		s := statement.Chunk{
			Attempt: statement.ID(attempt.Marshal()), Sender: attempt.Place(idOf(0)), Lane: int(c.Lane), Sequence: c.Sequence,
			Index: int(c.Index), Count: int(c.Count), Digest: statement.ChunkDigest(c.Data),
		}
		c.Digest, c.Signature = s.Digest[:], must(key.Sign(s.Message()))
		return c
	}
	for i, opening := range []evidence.Chunk{
		{Sequence: 1, Count: 1}, {Sequence: 3, Count: 1}, {Lane: 1, Sequence: 1, Count: 1}, {Sequence: 1, Count: 2}, {Sequence: 1, Index: 1, Count: 2},
	} {
		e := evidence.Evidence{
			Kind: evidence.Contradiction, Culprit: idOf(0), PublicKey: key.GetPublic(), Attempt: attempt.Marshal(),
			Chunks: []evidence.Chunk{signed(evidence.Chunk{Count: 1}, 1), signed(opening, 2)},
		}
		if _, err := e.Verify(); (err == nil) != (i == 0) {
			t.Errorf("%+v: %v", opening, err)
		}
	}
}

func TestBadFiles(t *testing.T) {
	sample := string(must(os.ReadFile(samplePath("opening"))))
	for text, want := range map[string]string{
		"":           "not evidence",
		"[1]":        "not evidence",
		sample[:200]: "cut short",
		strings.Replace(sample, "evidence/1", "evidence/2", 1):                                "try a newer one",
		strings.Replace(sample, `"kind"`, `"mood"`, 1):                                        "unknown field",
		strings.Replace(sample, "12D3", "0000", 1):                                            "not a peer ID",
		strings.Replace(sample, `"chunks": [`, `"chunks": [`+strings.Repeat("{},", 1<<16), 1): "too many parts",
	} {
		if _, err := evidence.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzVerify(f *testing.F) {
	culprits := map[peer.ID]bool{}
	for name := range charges {
		f.Add(must(os.ReadFile(samplePath(name))))
		culprits[must(evidence.Load(samplePath(name))).Culprit] = true
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := evidence.Parse(data); err == nil {
			if _, err := e.Verify(); err == nil && !culprits[e.Culprit] {
				t.Errorf("%s is framed", e.Culprit)
			}
		}
	})
}
