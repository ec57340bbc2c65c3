package mpc

import (
	"math/big"
	"slices"

	"github.com/biprime/biprime/internal/arith/crt"
	"github.com/biprime/biprime/internal/arith/words"
)

// division is what the sieve keeps of one batch's draws, until the last of them
// has left its queue.
type division struct {
	batch    int
	shares   []table // of the product with each peer
	hops     [][]hop // received, for each β
	masks    []masks // every party's
	products table   // public
}

// origin is where a draw was made.
type origin struct {
	*division
	at int
}

// multiplication is what the sieve keeps of a batch's further products.
type multiplication struct {
	shares []table  // of the product with each peer
	opened [][]byte // every party's f_i
}

func (d *division) wipe() {
	wipeTables(d.shares)
	wipeHops(d.hops)
	if d.masks == nil { // the shares never became sums
		d.products.wipe()
	}
}

func (s *sieve) forget() {
	wipeTables(s.multiplied.shares)
	s.multiplied = multiplication{}
	s.divisions = slices.DeleteFunc(s.divisions, func(d *division) bool {
		needed := slices.ContainsFunc(s.accepted, func(queue []draw) bool { return len(queue) > 0 && int(queue[0].batch) <= d.batch })
		if !needed {
			d.wipe()
		}
		return !needed
	})
}

func (s *sieve) workingOf(index int) []working {
	origins := make([]origin, len(s.divisors))
	for i, taken := range s.taken {
		draw := taken[index]
		d := s.divisions[slices.IndexFunc(s.divisions, func(d *division) bool { return d.batch == int(draw.batch) })]
		origins[i] = origin{d, int(draw.at)}
	}
	division := working{step: stepDivision, public: func() [][]*big.Int { return s.treesOf(origins) },
		shares: make([]words.Nat, s.Parties), received: make([]words.Nat, s.Parties)}
	shares := make([]words.Nat, s.Parties)
	for _, link := range s.links {
		division.shares[link.peer] = s.moduloM(func(i int) uint16 { return origins[i].shares[link.peer][i].values[origins[i].at] })
		division.received[link.peer] = s.moduloM(func(i int) uint16 {
			for _, h := range origins[i].hops[i] {
				if h.from == link.peer {
					return h.values[origins[i].at]
				}
			}
			return 0
		})
		shares[link.peer] = s.multiplied.shares[link.peer].number(s.furtherBasis(), index)
	}
	opened, count := s.multiplied.opened, len(s.taken[0])
	return []working{division, s.productWorking(crt.Product(s.further), func(party int) words.Nat {
		f := newTable(s.furtherBasis().Moduli(), count)
		_ = f.decode(opened[party]) // openResidues has checked it
		return f.number(s.furtherBasis(), index)
	}, shares)}
}

// moduloM returns the multiple of 8 that has the given residue modulo each β.
func (s *sieve) moduloM(residue func(i int) uint16) words.Nat {
	residues := make([]uint16, len(s.divisors)+1)
	defer clear(residues)
	for i := range s.divisors {
		residues[i] = residue(i)
	}
	return s.shareBasis().Combine(residues)
}

// treesOf returns, for each party, the masked sums that the roots announced, its
// masks, and for each β the party that it sent its hop to, or itself as the root.
func (s *sieve) treesOf(origins []origin) [][]*big.Int {
	public, announced := make([][]*big.Int, s.Parties), make([]uint16, len(origins))
	for party := range public {
		expanded := map[*division]table{}
		masks := s.moduloM(func(i int) uint16 {
			o := origins[i]
			if expanded[o.division] == nil {
				expanded[o.division] = o.masks[party].rewound().residues(o.products.blank())
			}
			mask := expanded[o.division][i].values[o.at]
			announced[i] = o.products[i].beta.Add(announced[i], mask)
			return mask
		})
		public[party] = append([]*big.Int{nil, masks.BigVarTime()}, slices.Repeat([]*big.Int{big.NewInt(int64(party))}, len(origins))...)
	}
	sums := s.moduloM(func(i int) uint16 {
		c := origins[i].products[i]
		return c.beta.Add(announced[i], c.values[origins[i].at])
	}).BigVarTime()
	for party := range public {
		public[party][0] = sums
	}
	for i, o := range origins {
		for _, level := range s.seed.Tree(s.Parties, o.batch, s.divisors[i]).Levels {
			for _, hop := range level.Hops {
				public[hop.From][2+i] = big.NewInt(int64(hop.To))
			}
		}
	}
	return public
}
