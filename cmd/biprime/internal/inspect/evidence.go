package inspect

import (
	"fmt"

	"github.com/biprime/biprime/evidence"
)

func ofEvidence(file []byte) (*Report, error) {
	e, err := evidence.Parse(file)
	if err != nil {
		return nil, err
	}
	r := &Report{Kind: "evidence", Title: "evidence against a party", Facts: Facts{PeerID: e.Culprit.String()}}
	if verdict, err := e.Verify(); err != nil {
		r.Notes = []string{fmt.Sprintf("It proves NOTHING: %v.", err)}
	} else {
		r.CeremonyHash, r.Notes = fmt.Sprintf("%x", verdict.Ceremony), []string{"It proves that this peer " + verdict.Charge + "."}
	}
	return r, nil
}
