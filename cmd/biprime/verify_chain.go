package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/textfile"
)

// generation describes one certificate of a key that has been reshared.
type generation struct {
	Ceremony  string           `json:"ceremony"`
	Version   int              `json:"version"`
	Digest    string           `json:"digest"`
	Threshold int              `json:"threshold"`
	Holders   []verifiedParty  `json:"holders"`
	Dealers   []verifiedDealer `json:"dealers,omitempty"`
}

type verifiedDealer struct {
	verifiedParty
	Share       int  `json:"share"` // its number in the generation before
	NewIdentity bool `json:"new_identity"`
}

// generationsOf returns nil for a certificate that stands alone.
func generationsOf(c *cert.Certificate) (chain []generation) {
	if c.Previous == nil {
		return nil
	}
	for _, link := range c.Chain() {
		g := generation{Ceremony: link.Ceremony.Name, Version: link.Version(), Digest: fmt.Sprintf("%x", link.Digest()), Threshold: link.Ceremony.Threshold}
		for _, party := range link.Parties {
			g.Holders = append(g.Holders, verifiedParty{party.Name, party.ID.String()})
		}
		strangers := link.Strangers()
		for _, dealer := range link.Dealers {
			stranger := slices.ContainsFunc(strangers, func(d cert.Dealer) bool { return d.ID == dealer.ID })
			g.Dealers = append(g.Dealers, verifiedDealer{verifiedParty{dealer.Name, dealer.ID.String()}, dealer.Holder, stranger})
		}
		chain = append(chain, g)
	}
	return chain
}

func printChain(out io.Writer, chain []generation) {
	for i, g := range chain {
		did := "took the key over"
		if i == 0 {
			did = "made the modulus"
		}
		fmt.Fprintf(out, "\nGeneration %d, %s, %s: any %d of %d\n", i+1, textfile.Printable(g.Ceremony), did, g.Threshold, len(g.Holders))
		for _, dealer := range g.Dealers {
			note := ""
			if dealer.NewIdentity {
				note = " (under a new identity)"
			}
			fmt.Fprintf(out, "  dealt share %d\t%s\t%s%s\n", dealer.Share, dealer.ID, textfile.Printable(dealer.Name), note)
		}
		if i == len(chain)-1 {
			fmt.Fprint(out, "  Its holders are the parties above.\n")
			break
		}
		for holder, party := range g.Holders {
			fmt.Fprintf(out, "  held share %d\t%s\t%s\n", holder+1, party.ID, textfile.Printable(party.Name))
		}
	}
}
