package display

import (
	"cmp"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony"
)

type named struct {
	Name string `json:"name"`
	ID   string `json:"id"`
}

type guilty struct {
	named
	Evidence string `json:"evidence,omitempty"` // the file, unless it could not be saved
}

type dispute struct {
	Accuser named  `json:"accuser"`
	Accused named  `json:"accused"`
	About   string `json:"about"`
}

// AddFindings lists the guilty, with the files of the evidence, and the disputes.
func (s *Summary) AddFindings(f ceremony.Findings, name, file func(peer.ID) string) {
	party := func(id peer.ID) named { return named{name(id), id.String()} }
	for _, e := range f.Evidence {
		s.Guilty = append(s.Guilty, guilty{party(e.Culprit), file(e.Culprit)})
	}
	for _, d := range f.Disputes {
		s.Disputes = append(s.Disputes, dispute{party(d.Accuser.ID), party(d.Accused.ID), d.About})
	}
}

func (s *Summary) printFindings(row func(label, format string, args ...any)) {
	for _, g := range s.Guilty {
		row("guilty", "%s; evidence: %s", g.Name, cmp.Or(g.Evidence, "not saved"))
	}
	for _, d := range s.Disputes {
		row("dispute", "%s says that %s %s", d.Accuser.Name, d.Accused.Name, d.About)
	}
}
