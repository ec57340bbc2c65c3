package ceremony

import (
	"cmp"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/crypto/cryptobyte"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/internal/statement"
	"github.com/biprime/biprime/internal/textfile"
)

// complaint is a member's signed word on why an attempt cannot go on. It shows that
// one of two parties, or their link, is at fault, and never which.
type complaint struct {
	kind        complaintKind
	attempt     link.AttemptID
	by, against peer.ID
	about       string // continues a sentence that starts with the name of against
	seal        seal
}

type complaintKind uint8

const (
	// kindDispute is for what no crash explains. Both ends are left out.
	kindDispute complaintKind = 1 + iota
	// kindBreak is for a party or stream that was lost. A few are allowed.
	kindBreak
	// kindDoubt is for what may be no fault of either end, and leads to no dispute.
	kindDoubt
	// kindInquiry is a doubt for which all compare the broadcasts that they received.
	kindInquiry
)

const maxAbout = 200

func (p *party) complain(kind complaintKind, attempt link.AttemptID, against peer.ID, about string) complaint {
	c := complaint{kind: kind, attempt: attempt, by: p.self, against: against, about: clip(about, maxAbout)}
	c.seal = p.seal(c.message(p.hello.ceremony))
	return c
}

func (c complaint) message(ceremony [32]byte) []byte {
	return statement.Message("biprime/2/complaint", ceremony[:], []byte{byte(c.kind)}, c.attempt[:], []byte(c.by), []byte(c.against), []byte(c.about))
}

func (c complaint) verifies(ceremony [32]byte) bool {
	return c.seal.verifies(c.by, c.message(ceremony))
}

func (c complaint) within(ids []peer.ID) bool {
	return slices.Contains(ids, c.by) && slices.Contains(ids, c.against)
}

func (c complaint) touches(id peer.ID) bool { return c.by == id || c.against == id }

// compareEnds is the fixed order of complaints.
func compareEnds(a, b complaint) int {
	return cmp.Or(cmp.Compare(min(a.by, a.against), min(b.by, b.against)), cmp.Compare(max(a.by, a.against), max(b.by, b.against)))
}

// quote puts c into words, which are another party's unless they are ours.
func (p *party) quote(c complaint) string {
	said := p.name(c.against) + " " + textfile.Printable(c.about)
	if c.by == p.self {
		return said
	}
	return p.name(c.by) + " says that " + said
}

func (c *complaint) append(b *cryptobyte.Builder) {
	b.AddUint8(uint8(c.kind))
	b.AddBytes(c.attempt[:])
	for _, field := range []string{string(c.by), string(c.against), c.about} {
		addField(b, []byte(field))
	}
	c.seal.append(b)
}

// read copies, so that a complaint that is kept does not keep a whole status alive.
func (c *complaint) read(in *cryptobyte.String) bool {
	var by, against, about []byte
	ok := in.ReadUint8((*uint8)(&c.kind)) && c.kind <= kindInquiry && in.CopyBytes(c.attempt[:]) &&
		readField(in, &by, maxPeerID) && readField(in, &against, maxPeerID) && readField(in, &about, maxAbout) && c.seal.read(in)
	c.by, c.against, c.about = peer.ID(by), peer.ID(against), string(about)
	c.seal = seal{slices.Clone(c.seal.key), slices.Clone(c.seal.signature)}
	return ok
}
